import { gitHas } from "../../protocol/git/versions.ts";

/** Whether the Git that a sandbox or repository runs, or else `program`, has a trait from `GIT_TRAITS`. */
export function hasTrait(place, trait, program = "git") {
  return gitHas(/\d\S*/.exec(place.run(program, ["version"]).stdout)[0], trait);
}
