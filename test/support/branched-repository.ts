import { expect } from "vitest";
import { Sandbox } from "./sandbox.ts";

/** Has over 1,000 entries, from which on Git preloads the index, and a branch `other` that changes `top`. */
export function branchedRepository(sandbox = new Sandbox()) {
  const repository = sandbox.repository({ top: "1\n", "d/f": "1\n" });
  repository.sh(`mkdir many; (cd many; seq 1200 | xargs touch); git add -A; git commit -qm many
    git switch -qc other; echo theirs >top; git commit -qam theirs; git switch -q main
    touch -t 202001010000 top d/f many/*; git update-index --refresh`);
  return repository;
}

/** Edits `top`, and runs a shell command that must refuse to overwrite it. */
export function expectEditSurvives(repository, command) {
  repository.write("top", "mine\n");
  expect(repository.run("sh", ["-c", command]).stderr).toContain("would be overwritten");
  expect(repository.sh("cat top")).toBe("mine\n");
}
