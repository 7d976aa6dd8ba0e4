import { expect, test } from "vitest";
import { PACKAGE_ROOT, TGIT_COMMAND } from "../../protocol/installation.ts";
import { LONG_WAIT_MS } from "../../client/connection/limits.ts";
import { namespacedSandbox } from "../support/confined-sandbox.ts";
import { until } from "../support/sandbox.ts";

const FILL = {
  blocks: 'cat /dev/zero >"$TGIT_RUNTIME_DIR/filler" 2>/dev/null || :',
  inodes: 'i=0; while true 2>/dev/null >"$TGIT_RUNTIME_DIR/filler$i"; do i=$((i + 1)); done',
};

async function repositoryWithout(resource, context) {
  const repository = (await namespacedSandbox(context)).repository({ a: "a\n" });
  repository.sh(`mkdir "$TGIT_RUNTIME_DIR"; mount -t tmpfs -o size=64k,nr_inodes=30,mode=700 none "$TGIT_RUNTIME_DIR"
    tgit enable; ${FILL[resource]}`);
  const { pid } = repository.info();
  // The sandbox cannot see the lock file in the mount.
  context.onTestFinished(() => void process.kill(pid, "SIGKILL"));
  return { repository, pid };
}

test.for(Object.keys(FILL))("doctor says that the runtime directory is out of %s", async (resource, context) => {
  const { repository } = await repositoryWithout(resource, context);
  expect(repository.run("tgit", ["doctor"])).toMatchObject({ status: 1, stdout: expect.stringMatching(/is\s+full/) });
  repository.sh('rm "$TGIT_RUNTIME_DIR"/filler*');
  expect(repository.run("tgit", ["doctor"]).stdout).not.toMatch(/is\s+full/);
});

test.for([
  ["launcher", [TGIT_COMMAND]],
  ["Node client", [process.execPath, `${PACKAGE_ROOT}/dist/cli.cjs`]],
])("with no room for a file, the %s still waits only once for a frozen daemon", async ([, client], context) => {
  const { repository, pid } = await repositoryWithout("inodes", context);
  const [program, ...args] = client.concat("status", "--porcelain");
  const isFlagged = () => repository.sh('find "$TGIT_RUNTIME_DIR" -name "*.lock" -perm -100') !== "";
  process.kill(pid, "SIGSTOP");
  repository.write("a", "edited\n");
  expect(repository.run(program, args).stdout).toBe(" M a\n");
  expect(isFlagged()).toBe(true);
  // The promise is one of time.
  const start = performance.now();
  expect(repository.run(program, args).stdout).toBe(" M a\n");
  expect(performance.now() - start).toBeLessThan(LONG_WAIT_MS);
  process.kill(pid, "SIGCONT");
  await until(() => !isFlagged(), "the daemon to clear the flag");
  repository.expectAnswered(["status", "--porcelain"]);
});
