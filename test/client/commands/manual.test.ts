import fs from "node:fs";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../../protocol/installation.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { startLongRunning } from "../../support/tool-scenes.ts";

const page = (name) => fs.readFileSync(`${PACKAGE_ROOT}/docs/reference/${name}.md`, "utf8");
const blocks = (name, language) =>
  [...page(name).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, "gms"))].map((match) => match[1]);

/** What the manual's examples take place in. */
function exampleRepository() {
  const repository = new Sandbox().repository({ ".gitignore": "*.o\n", "src/main.c": "old\n" });
  repository.write("src/main.c", "edited\n");
  repository.write("notes.txt");
  return repository;
}

describe("the packed library, outside the checkout", () => {
  const [examples, outputs] = [blocks("library", "ts"), blocks("library", "text")];
  let outside;
  const inside = (file) => path.join(outside.root, file);

  function compile(files, options) {
    const compilerOptions = { module: "nodenext", target: "es2022", strict: true, ...options };
    fs.writeFileSync(inside("tsconfig.json"), JSON.stringify({ compilerOptions, files }));
    return outside.run("node", [`${PACKAGE_ROOT}/node_modules/typescript/bin/tsc`]);
  }

  let compiled;
  beforeAll(() => {
    outside = new Sandbox({ disposeWithTest: false });
    // Its scripts would rebuild dist/ under the other tests.
    const packed = outside.run("npm", ["pack", "--ignore-scripts", "--silent", "--offline", PACKAGE_ROOT]);
    fs.mkdirSync(inside("node_modules/tgit"), { recursive: true });
    fs.mkdirSync(inside("node_modules/@types"));
    const unpack = ["-xzf", packed.stdout.trim(), "--strip-components=1", "-C", "node_modules/tgit"];
    expect(outside.run("tar", unpack), packed.stderr).toMatchObject({ status: 0 });
    const { dependencies } = JSON.parse(fs.readFileSync(inside("node_modules/tgit/package.json"), "utf8"));
    for (const name of [...Object.keys(dependencies), "@types/node"]) {
      fs.mkdirSync(path.dirname(inside(`node_modules/${name}`)), { recursive: true });
      fs.symlinkSync(`${PACKAGE_ROOT}/node_modules/${name}`, inside(`node_modules/${name}`), "junction");
    }
    const files = examples.map((_, at) => `example${at}.mts`);
    files.forEach((file, at) => fs.writeFileSync(inside(file), examples[at]));
    compiled = compile(files, { types: ["node"], skipLibCheck: true });
  });
  afterAll(() => outside.dispose());

  test("type-checks every example in the manual", () => {
    expect(compiled).toMatchObject({ status: 0, stdout: "" });
    expect(examples.length).toBeGreaterThan(0);
    expect(outputs).toHaveLength(examples.length);
  });

  test.each(examples.map((_, at) => at))("runs example %i, which prints what the manual says and exits", (at) => {
    const result = exampleRepository().run("node", [inside(`example${at}.mjs`)]);
    expect(result).toMatchObject({ status: 0, stdout: outputs[at], stderr: "" });
  });

  test("has types that need no other package, and that catch misuse", () => {
    const program = `import { connect, pathToBytes, type ErrorCode } from "tgit";
      const [entry] = (await (await connect()).status()).entries;
      export const from: Uint8Array | undefined = entry.kind === "renamed" ? pathToBytes(entry.from) : undefined;
      export const unchecked = entry.from;
      export const code: ErrorCode = "NO_SUCH_CODE";`;
    fs.writeFileSync(inside("misuse.mts"), program);
    const { stdout } = compile(["misuse.mts"], { types: [], noEmit: true });
    expect(stdout.match(/^\S+?\(\d+/gm)).toEqual(["misuse.mts(4", "misuse.mts(5"]);
  });

  test("starts nothing and loads no other package when it is imported", () => {
    const program = `import { createHook } from "node:async_hooks";
      import { createRequire } from "node:module";
      const made = [];
      createHook({ init: (_, type) => /PROCESS|PIPE|TCP|UDP|SIGNAL|EVENT|Timeout/.test(type) && made.push(type) }).enable();
      await import("tgit");
      const report = JSON.stringify([made, Object.keys(createRequire(import.meta.url).cache)]);
      console.log(report);`;
    fs.writeFileSync(inside("import.mjs"), program);
    const repository = exampleRepository();
    expect(repository.run("node", [inside("import.mjs")])).toMatchObject({ status: 0, stdout: "[[],[]]\n" });
    expect(fs.existsSync(repository.sandbox.runtime)).toBe(false);
  });

  test("comes with the set-up for shells", () => {
    const { stdout } = outside.run("node", ["node_modules/tgit/dist/cli.cjs", "prompt", "--init=zsh"]);
    expect(stdout).toBe(fs.readFileSync(`${PACKAGE_ROOT}/share/prompt/tgit.zsh`, "latin1"));
  });
});

const transcripts = (name) => blocks(name, "console").map((block) => /^\$ (.*?)\n(.*)$/s.exec(block).slice(1));
/** Tokens and object names differ from run to run. */
const general = (output) => output.replace(/builtin:[^"]+|[0-9a-f]{40}/g, "...");

test.each(transcripts("prompt"))("%s prints what the manual says", (command, output) => {
  expect(general(exampleRepository().sh(command))).toBe(general(output));
});

test.each(transcripts("watch"))("%s prints what the manual says when a file is saved", async (command, output) => {
  const repository = exampleRepository();
  const running = startLongRunning(repository.sandbox, "sh", ["-c", `exec ${command}`], { cwd: repository.path });
  await running.until(({ stdout, stderr }) => (stdout + stderr).includes("\n"));
  repository.write("src/main.c", "saved\n");
  const { stdout } = await running.until((now) => general(now.stdout).length >= general(output).length);
  expect(general(stdout).slice(0, general(output).length)).toBe(general(output));
});
