// Each fault at each step of each command. By default, a seventh of those pairs at one step each. CRASH_STEPS=all tries
// every one, and a number that many of each command and fault. CRASH_SEED moves the sample, and CRASH_FAULTS is a pattern
// for the faults to try.
import { describe, expect, test } from "vitest";
import { isAlive, until } from "../../../support/sandbox.ts";
import { childrenOf, signal } from "./gate.ts";
import { GOING_ON } from "./going-on.ts";
import { Invariants } from "./invariants.ts";
import { COMMANDS, Scene } from "./scene.ts";

const WANTED = process.env.CRASH_STEPS === "all" ? Infinity : Number(process.env.CRASH_STEPS ?? 1);
const SEED = Number(process.env.CRASH_SEED ?? 0);
const CHOSEN_FAULTS = new RegExp(process.env.CRASH_FAULTS ?? "");

const byGit = ({ by }) => by === "git";
const byDaemon = ({ by }) => by === "daemon";
const startsTurn = ({ by }, at, steps) => by !== steps[at - 1]?.by;

const gitOf = ({ client }) => childrenOf(client.pid)[0];

async function killClient({ client }) {
  const git = gitOf({ client });
  signal(client.pid, "SIGKILL");
  await until(() => !isAlive(client.pid) && !(git && isAlive(git)), "the end of the client and its Git");
}

/** Nothing shows that anything went wrong. */
function expectUnnoticed(scene, result) {
  expect(result).toEqual(scene.result);
  expect(scene.state()).toBe(scene.after);
  expect(scene.litter()).not.toContain("index.lock");
  scene.expectCleanAfter();
  expect(scene.state()).toBe(scene.after);
  expect(scene.whatRan()).toEqual(scene.history);
}

/** As plain Git leaves it when it is stopped in the middle, but with no lock on the index. */
function expectAsStoppedGit(scene, result) {
  scene.expectCleanAfter();
  const state = scene.state();
  expect(scene.halfway.has(state), `no plain Git leaves this:\n${state}${result.stderr}`).toBe(true);
  expect(scene.history[0].startsWith(scene.whatRan()[0]), "hooks ran as usual").toBe(true);
}

/** Git has ways of its own to go on after a failed write. */
async function expectAsGitOnFullDisk(scene, result) {
  scene.expectCleanAfter();
  const state = scene.state();
  scene.onFullDisk ??= { states: new Set(scene.halfway), tried: 0 };
  const known = scene.onFullDisk;
  while (!known.states.has(state) && known.tried < scene.gitSteps) {
    let left = known.tried++;
    scene.reset();
    await scene.gate.during(
      () => (scene.gate.isFull = left-- <= 0),
      () => scene.start("git"),
    );
    known.states.add(scene.state());
  }
  expect(known.states.has(state), `no plain Git leaves this:\n${state}${result.stderr}`).toBe(true);
  // Git may report a failure by its exit code alone, or by a message alone.
  const seemsWell = result.status === 0 && !/error|fatal/.test(result.stderr);
  if (seemsWell) expect(state).toBe(scene.after);
}

const FAULTS = {
  "the daemon is killed": { at: byDaemon, strike: (scene) => scene.killDaemon(), check: expectUnnoticed, goesOn: true },
  "the client is killed": {
    at: (...step) => startsTurn(...step) || step[0].call === "rename",
    strike: killClient,
    check: expectAsStoppedGit,
  },
  "client and daemon are killed": {
    at: (step, ...rest) => startsTurn(step, ...rest) || (byDaemon(step) && step.call === "rename"),
    strike: (scene) => killClient(scene).then(() => scene.killDaemon()),
    check: expectAsStoppedGit,
  },
  "Git is killed": { at: byGit, strike: (scene) => signal(gitOf(scene), "SIGKILL"), check: expectAsStoppedGit },
  "Ctrl-C is pressed": {
    at: (step, ...rest) => startsTurn(step, ...rest) || step.call === "rename",
    strike: ({ client }) => signal(-client.pid, "SIGINT"),
    check: expectAsStoppedGit,
  },
  "all three are killed": {
    at: (step, ...rest) => startsTurn(step, ...rest) || step.call === "rename",
    strike: (scene) => scene.killAll(),
    check: expectAsStoppedGit,
  },
  "the disk fills": {
    at: ({ call }) => ["write", "link", "mkdir", "symlink"].includes(call),
    strike: ({ gate }) => (gate.isFull = true),
    check: expectAsGitOnFullDisk,
  },
  ...GOING_ON,
};

/** Spread evenly, from a start that differs for each `turn`. */
function sample(positions, turn) {
  if (!process.env.CRASH_STEPS && turn % 7 !== 0) return [];
  if (positions.length <= WANTED) return positions;
  const start = ((turn + SEED + 1) * 0.618034) % 1;
  return Array.from({ length: WANTED }, (_, at) => positions[Math.floor(((at + start) * positions.length) / WANTED)]);
}

/**
 * Runs the command through tgit, and strikes before step number `position`. The invariants are checked at each step, as
 * long as the command goes on. Returns the steps too.
 */
async function play(scene, position, fault = {}, tries = 3) {
  const { prepare, strike, goesOn } = fault;
  await scene.ready();
  await prepare?.(scene);
  const steps = [];
  const invariants = new Invariants(scene);
  let handOff;
  const onStep = async (step) => {
    const isBeforeStrike = position < 0 || steps.length <= position;
    if (isBeforeStrike && (handOff ??= scene.handOff)) return;
    if (isBeforeStrike || (goesOn && !scene.handOff)) step.picture = invariants.check(step);
    if (steps.push(step) === position + 1) await strike(scene);
  };
  const result = await scene.gate.during(onStep, () => scene.start());
  // On a busy machine the daemon may be too late, and a fault would then only test plain Git.
  if (handOff && tries > 1) return play(scene, position, fault, tries - 1);
  expect(handOff).toBeUndefined();
  return { steps, result };
}

describe.each(Object.keys(COMMANDS).map((name, at) => [name, at]))("%s", (name, commandNumber) => {
  const timeout = 120_000 * Math.min(WANTED, 100);
  test("loses nothing and leaves nothing, whatever fails at a step", { timeout }, async (context) => {
    const scene = await (await Scene.of(context, COMMANDS[name])).learnFromGit();
    const { steps, result } = await play(scene, -1);
    expect(scene.wasWritten).toBe(true);
    expectUnnoticed(scene, result);
    expect(steps.map(({ picture }) => picture).join()).toMatch(/running|unlocked/);
    expect(steps.filter(byGit).length).toBeGreaterThan(3);
    expect(steps).toContainEqual(expect.objectContaining({ by: "daemon", call: "rename", file: ".git/index" }));

    const failures = [];
    for (const [faultNumber, [fault, { at, check }]] of Object.entries(FAULTS).entries()) {
      if (!CHOSEN_FAULTS.test(fault)) continue;
      const positions = [...steps.keys()].filter((position) => at(steps[position], position, steps));
      const chosen = sample(positions, commandNumber + faultNumber);
      for (const position of chosen) {
        const played = await play(scene, position, FAULTS[fault]);
        const { by, call, file } = played.steps[position] ?? {};
        try {
          await check(scene, played.result);
        } catch (error) {
          error.message = `${fault} at step ${position} (${by}: ${call} ${file}): ${error.message}`;
          failures.push(error);
          console.log(error.message);
        }
      }
      if (WANTED > 1) console.log(`${name}, ${fault}: ${chosen.length} of ${positions.length} steps`);
    }
    if (failures.length > 0) throw new AggregateError(failures, failures.map(({ message }) => message).join("\n"));
  });
});
