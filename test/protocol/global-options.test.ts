import { expect, test } from "vitest";
import { GLOBAL_OPTIONS, splitGlobalOptions } from "../../protocol/git/global-options.ts";
import { hasTrait } from "../support/git-traits.ts";
import { useClients } from "../support/installations.ts";
import { Sandbox } from "../support/sandbox.ts";
import { messy, words } from "../support/status-scenes.ts";

const VALUES = { "-C": ".", "-c": "a.b=c", "--git-dir": ".git", "--work-tree": ".", "--config-env": "a.b=HOME" };

test("the table has every option of Git's usage that a command may follow", () => {
  const usage = new Sandbox().run("git", ["--help"]).stdout.split("\n\n")[0];
  const unknown = usage.match(/(?<=[[ ])--?[a-zA-Z][\w-]*/g).filter((name) => !GLOBAL_OPTIONS.has(name));
  expect(unknown.filter((name) => !/^(-v|-h|--version|--help|--\w+-path)$/.test(name))).toEqual([]);
});

for (const client of useClients("native", "node")) {
  test.skipIf(client.missing)(`the ${client.name} client ends each spelling where the table does`, () => {
    const repo = new Sandbox().repository({ a: "1\n" });
    // Node takes long to start, and reads the table with the function that gives the expected value.
    const names = client.name === "node" ? ["--namespace", "--bare"] : [...GLOBAL_OPTIONS.keys(), "--no", "--unknown"];
    for (const name of names) {
      const value = VALUES[name] ?? "x";
      for (const options of [[name, "-P"], [name, value], [`${name}=${value}`]]) {
        const args = [...options, "status"];
        const { stderr } = repo.run(client.command, args, { env: { TGIT_TRACE: "1" } });
        const leftAtAnOption = args[splitGlobalOptions(args).commandAt].startsWith("-");
        expect(stderr.includes("not a command that the daemon answers"), args.join(" ")).toBe(leftAtAnOption);
      }
    }
  });
}

test("harmless options are answered, unless this Git refuses them", () => {
  const repo = messy();
  repo.sh("git branch base && git commit -q --allow-empty -m ahead && git branch -q -u base");
  for (const [name, { needs, sets }] of GLOBAL_OPTIONS) {
    if (!sets || name === "--icase-pathspecs") continue;
    const args = [name, "-c", "advice.statusHints=true", "status"];
    const { status, trace } = repo.askCaughtUp(() => repo.expectSameAsGit(args));
    expect([status, trace.includes("answered")], name).toEqual(
      !needs || hasTrait(repo, needs) ? [0, true] : [129, false],
    );
    repo.expectAnswered(args.slice(1), { env: Object.fromEntries([sets]) });
  }
  repo.expectAnswered(words("--namespace a --namespace=b status"));
  repo.expectSameAsGit(["status"], { env: { GIT_ADVICE: "junk" } });
});

test("an option outranks its variable, and the last option wins", () => {
  const repo = messy();
  const env = { GIT_LITERAL_PATHSPECS: "1" };
  expect(repo.expectAnswered(words("--no-literal-pathspecs status -s *.txt"), { env })).not.toBe("");
  expect(repo.expectAnswered(words("--no-literal-pathspecs --literal-pathspecs status -s *.txt"))).toBe("");
});

test("--no-replace-objects is left to Git once there is a replace ref, loose or packed", () => {
  const repo = new Sandbox().repository({ a: "1\n" }).enable();
  repo.sh("echo 2 >a && git commit -qam second && git replace HEAD^{tree} HEAD~^{tree} && git read-tree HEAD");
  for (const step of ["true", "git pack-refs --all"]) {
    repo.sh(step);
    expect(repo.expectSameAsGit(words("--no-replace-objects status -s")).trace).toContain("handed to Git");
  }
});
