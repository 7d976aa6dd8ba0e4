import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { beforeNarrowedGit } from "../support/before-narrowed-git.ts";
import { Sandbox, SCANNING } from "../support/sandbox.ts";
import { steps } from "./actions.ts";
import { World } from "./world.ts";

const STEPS = Number(process.env.MODEL_MOVES ?? 40);
const SEED = Number(process.env.MODEL_SEED ?? 1);
const STEPS_PER_WORLD = 100;

/** None writes a file of the work tree, so Git's answer is that of before or that of after. */
const MOVES = [
  "git commit -qnam moved",
  "git add -A && git commit -qnm moved",
  "git checkout -q --detach && git commit -qnam moved",
  "git commit -qnam moved && git pack-refs --all",
  "git reset -q --soft HEAD~",
  "git reset -q --soft side",
  "git branch -f side HEAD",
];
const LINES = [
  "status -v",
  "status -vv -uno",
  "status --column",
  "describe --always --dirty",
  "diff HEAD",
  "diff --cached --stat side",
  "diff-tree --root -p HEAD",
];

const MAKE_CLOSED = "rm -rf closed; mkdir closed; touch closed/0 closed/1 closed/2";

const question = fc.record({ line: fc.constantFrom(...LINES), move: fc.constantFrom(...MOVES), edit: fc.nat() });

/** Plays the model's steps, and after each asks a question during which HEAD moves. Returns how often it did. */
async function playWorld(seed, length) {
  const sandbox = new Sandbox();
  const window = beforeNarrowedGit(sandbox);
  const tally = { rounds: 0, answered: 0, handedOff: {}, audits: 0, unheard: 0, crashesOfGit: 0 };
  const world = new World(sandbox, tally);
  onTestFinished(() => world.close());
  await world.open();
  const run = async (...words) => (await world.shell.run([{ cwd: world.repo.path, words }]))[0];
  const [rounds] = fc.sample(steps(length), { seed, numRuns: 1, unbiased: true });
  let moves = 0;
  for (const [at, { line, move, edit }] of fc.sample(question, { seed, numRuns: length }).entries()) {
    await world.play(rounds[at]);
    // A move matters where it changes a directory that the narrowed index leaves closed.
    // The model's steps may have made anything of it.
    if (at % 10 === 0) await run("sh", "-c", `${MAKE_CLOSED}; git add closed; git commit -qnm closed`);
    await run("sh", "-c", `[ -L closed ] || { rm -rf closed/${edit % 3} && echo ${at} >closed/${edit % 3}; }`);
    const args = line.split(" ");
    const scan = () => run("git", ...SCANNING, ...args);
    const before = await scan();
    window.once(move);
    const { output, status } = await run("tgit", ...args);
    if (!window.close()) continue;
    moves++;
    const actual = { output: output.replace(/^tgit: .*\n/, ""), status };
    if (actual.output === before.output && status === before.status) continue;
    expect(actual, `seed ${seed}, step ${at}: '${move}' during '${line}'`).toEqual(await scan());
  }
  return moves;
}

test(
  `in each of ${STEPS} random steps, an answer holds for HEAD before or after it moved`,
  { timeout: 0 },
  async () => {
    let moves = 0;
    for (let done = 0; done < STEPS; done += STEPS_PER_WORLD)
      moves += await playWorld(SEED + done, Math.min(STEPS - done, STEPS_PER_WORLD));
    expect(moves).toBeGreaterThan(STEPS / 2);
  },
);
