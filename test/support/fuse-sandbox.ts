import fs from "node:fs";
import { namespacedSandbox } from "./confined-sandbox.ts";

/**
 * A sandbox whose commands see its folder `mounted` through FUSE, or a skipped test. The test's own process is outside
 * the namespace, so its writes are as another machine's on a network mount: they show, and send no event.
 */
export async function fuseSandbox(context) {
  const sandbox = await namespacedSandbox(context);
  const mounted = `${sandbox.root}/mounted`;
  fs.mkdirSync(mounted);
  const options = "attr_timeout=0,entry_timeout=0,negative_timeout=0";
  const { status, stderr } = sandbox.run("bindfs", ["--no-allow-other", "-o", options, mounted, mounted]);
  if (status !== 0) context.skip(`cannot mount with bindfs: ${stderr}`);
  // Runs before the sandbox's own clean-up, which registered first.
  context.onTestFinished(() => {
    for (const pid of sandbox.daemonPids()) process.kill(pid, "SIGKILL");
    sandbox.run("umount", ["--lazy", mounted]);
  });
  return sandbox;
}

/** A Git that has a Linux daemon of its own prints this on FUSE, whatever the monitor is, and then scans. */
export function withoutRemoteWarning(result) {
  const warning = /^warning: remote repository '.*\/mounted\/.*' is incompatible with fsmonitor\n/;
  return { ...result, stderr: result.stderr.replace(warning, "") };
}
