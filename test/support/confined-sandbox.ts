import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { Sandbox } from "./sandbox.ts";

/** Runs each command behind `prefix`. Mounts made there are visible to commands only, so write with `sh`. */
class ConfinedSandbox extends Sandbox {
  constructor(prefix) {
    super();
    this.prefix = prefix;
  }

  run(command, args, { cwd = this.root, ...options } = {}) {
    const [program, ...rest] = [...this.prefix, "env", "-C", cwd, command, ...args];
    return super.run(program, rest, options);
  }
}

/** A sandbox whose commands are root in namespaces of their own, where mounts and limits affect nobody else. */
export async function namespacedSandbox({ skip }) {
  const unshare = ["-U", "-r", "-m"];
  const probe = spawnSync("unshare", [...unshare, "mount", "-t", "tmpfs", "none", "/tmp"], { encoding: "utf8" });
  if (probe.status !== 0) skip(`cannot make user and mount namespaces: ${probe.error?.message ?? probe.stderr}`);
  const holder = spawn("unshare", [...unshare, "sh", "-c", "echo ready; exec cat"]);
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, "data");
  return new ConfinedSandbox(["nsenter", "-U", "-m", "--preserve-credentials", "-t", String(holder.pid)]);
}

/** A sandbox whose commands obey file permissions, even if the tests run as root. */
export function unprivilegedSandbox({ skip }) {
  if (process.getuid() !== 0) return new Sandbox();
  const prefix = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"];
  if (spawnSync(prefix[0], [...prefix.slice(1), "true"]).status !== 0) skip("cannot drop root's capabilities");
  return new ConfinedSandbox(prefix);
}
