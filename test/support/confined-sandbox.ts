import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { Sandbox } from "./sandbox.ts";

/** Keeps the namespaces alive, and passes connections on: the daemon answers only a client that is inside them. */
const HOLDER = `
  const net = require("node:net");
  const relay = net.createServer((outer) => outer.once("data", (first) => {
    const cut = first.indexOf(10);
    const inner = net.connect(first.toString("utf8", 0, cut));
    inner.write(first.subarray(cut + 1));
    outer.pipe(inner).pipe(outer);
    for (const end of [inner, outer]) end.on("error", () => [inner, outer].forEach((each) => each.destroy()));
  }));
  relay.listen(process.argv[1], () => console.log("ready"));
  process.stdin.resume().on("end", () => process.exit());`;

/** Runs each command behind `prefix`. Mounts made there are visible to commands only, so write with `sh`. */
class ConfinedSandbox extends Sandbox {
  run(...call) {
    return super.run(...this.#confine(...call));
  }

  start(...call) {
    return super.start(...this.#confine(...call));
  }

  #confine(command, args, { cwd = this.root, ...options } = {}) {
    const [program, ...rest] = [...this.prefix, "env", "-C", cwd, command, ...args];
    return [program, rest, options];
  }

  dispose() {
    this.holder?.kill();
    super.dispose();
  }
}

/** A sandbox whose commands are root in namespaces of their own, where mounts and limits affect nobody else. */
export async function namespacedSandbox({ skip }, options) {
  const unshare = ["-U", "-r", "-m"];
  const probe = spawnSync("unshare", [...unshare, "mount", "-t", "tmpfs", "none", "/tmp"], { encoding: "utf8" });
  if (probe.status !== 0) skip(`cannot make user and mount namespaces: ${probe.error?.message ?? probe.stderr}`);
  const sandbox = new ConfinedSandbox(options);
  sandbox.relay = `${sandbox.root}/relay`;
  sandbox.holder = spawn("unshare", [...unshare, process.execPath, "-e", HOLDER, sandbox.relay]);
  await once(sandbox.holder.stdout, "data");
  sandbox.prefix = ["nsenter", "-U", "-m", "--preserve-credentials", "-t", String(sandbox.holder.pid)];
  return sandbox;
}

/** A sandbox whose commands obey file permissions, even if the tests run as root. */
export function unprivilegedSandbox({ skip }) {
  if (process.getuid() !== 0) return new Sandbox();
  const prefix = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"];
  if (spawnSync(prefix[0], [...prefix.slice(1), "true"]).status !== 0) skip("cannot drop root's capabilities");
  return Object.assign(new ConfinedSandbox(), { prefix });
}
