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

  /** `prefix` enters the namespaces that the commands are to run in. */
  constructor(env, prefix = []) {
    const [program, ...args] = [...prefix, "sh"];
    this.#child = spawn(program, args, { env, stdio: ["pipe", "pipe", "inherit"] });
    this.#child.stdout.setEncoding("latin1").on("data", (chunk) => {
      this.#received += chunk;
      this.#onData();
    });
  }

  get pid() {
    return this.#child.pid;
  }

  /** Each command is `{ cwd, words }`, in bytes; the first word may set a variable. With `whileExists` it is repeated for as long as that file does.
   * Resolves with `{ status, output }` for each; stderr is in `output`. */
  run(commands) {
    const lines = commands.map(({ cwd, words, whileExists }) => {
      const once = `${words
        .map(quote)
        .join(" ")
        .replace(/^'(\w+)=/, "$1='")} </dev/null`;
      const line = whileExists
        ? `while [ -e ${quote(whileExists)} ]; do ${once} >/dev/null 2>&1; done`
        : `${once} 2>&1`;
      return `cd ${quote(cwd)} && ${line}; printf '\\1%s\\2' $?\n`;
    });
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
