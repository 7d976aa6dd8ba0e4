import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";

const NEEDS_NO_ROOM = ["rename", "unlink", "rmdir"];

let compiled;

/** Stops Git, the daemon and the stand-in before each change that they make to a repository; see gate.c. */
export class Gate {
  /** From now on, every call that needs room fails. */
  isFull = false;
  #socket;
  #root;

  /** All that the sandbox starts from now on passes the gate. */
  constructor(sandbox, root) {
    const library = path.join(sandbox.root, "gate.so");
    if (compiled) fs.writeFileSync(library, compiled);
    else execFileSync("cc", ["-shared", "-fPIC", "-o", library, path.join(import.meta.dirname, "gate.c"), "-ldl"]);
    compiled ??= fs.readFileSync(library);
    this.#socket = path.join(sandbox.root, "gate");
    this.#root = `${root}/`;
    Object.assign(sandbox.env, { LD_PRELOAD: library, GATE_SOCKET: this.#socket, GATE_ROOT: this.#root });
  }

  /** While `task` runs, each step waits for `onStep`. Neither may block on a process that passes the gate. */
  async during(onStep, task) {
    const [waiting, failures] = [new Set(), []];
    const handled: Promise<unknown>[] = [];
    const server = net.createServer((connection) => {
      waiting.add(connection.on("error", () => {}).on("close", () => waiting.delete(connection)));
      connection.once("data", async (line) => {
        const [, pid, call, file] = /^(\d+) (\w+) (.*)$/s.exec(line.toString());
        const step = { pid: Number(pid), by: roleOf(pid), call, file: file.slice(this.#root.length) };
        const handling = Promise.resolve(step)
          .then(onStep)
          .catch((error) => failures.push(error));
        handled.push(handling);
        await handling;
        connection.end(this.isFull && !NEEDS_NO_ROOM.includes(call) ? "F" : "-");
      });
    });
    await once(server.listen(this.#socket), "listening");
    try {
      const result = await task();
      await Promise.all(handled);
      if (failures.length > 0) throw failures[0];
      return result;
    } finally {
      this.isFull = false;
      server.close();
      for (const connection of waiting) connection.destroy();
    }
  }
}

function procFile(pid, name) {
  try {
    return fs.readFileSync(`/proc/${pid}/${name}`, "latin1");
  } catch {
    return "";
  }
}

/** `git`, `stand-in`, `daemon`, or `hook` for the shell of one. */
function roleOf(pid) {
  const line = procFile(pid, "cmdline");
  if (/^[^\0]*\bgit(-\w+)?\0/.test(line)) return "git";
  return line.includes("stand-in.cjs") ? "stand-in" : /^[^\0]*\bsh\0/.test(line) ? "hook" : "daemon";
}

export function childrenOf(pid) {
  const all = fs.readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  return all.filter((each) => /\) \S (\d+)/.exec(procFile(each, "stat"))?.[1] === String(pid)).map(Number);
}

/** A process that has ended already is left in peace. */
export function signal(pid, name) {
  try {
    if (pid !== undefined) process.kill(pid, name);
  } catch (error) {
    if (error.code !== "ESRCH") throw error;
  }
}
