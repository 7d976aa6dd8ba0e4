import { spawn } from "node:child_process";

const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/**
 * Runs programs from one long-lived shell. A fork of the test runner costs more than Git itself does on a small
 * repository, and a shell can also pass arguments that are not UTF-8.
 */
export class Shell {
  #child;
  #received = "";
  #onData = () => {};

  constructor(env) {
    this.#child = spawn("sh", [], { env, stdio: ["pipe", "pipe", "inherit"] });
    this.#child.stdout.setEncoding("latin1").on("data", (chunk) => {
      this.#received += chunk;
      this.#onData();
    });
  }

  /** Each command is `{ cwd, words }`, in bytes. Resolves with `{ status, output }` for each; stderr is in `output`. */
  run(commands) {
    const lines = commands.map(
      ({ cwd, words }) => `cd ${quote(cwd)} && ${words.map(quote).join(" ")} </dev/null 2>&1; printf '\\1%s\\2' $?\n`,
    );
    this.#child.stdin.write(lines.join(""), "latin1");
    return new Promise((resolve) => {
      this.#onData = () => {
        const results = this.#received.split("\x02").slice(0, -1);
        if (results.length < commands.length) return;
        this.#received = "";
        resolve(
          results.map((result) => result.split("\x01")).map(([output, status]) => ({ output, status: Number(status) })),
        );
      };
    });
  }

  close() {
    this.#child.stdin.end();
  }
}
