import { MODES } from "./modes.ts";

const WRITING_MODES = [MODES.steered, MODES.staging, MODES.steered, MODES.history, MODES.steered, MODES.steered];

/** The lengths have no common factor with each other or with the number of episodes, so all combinations come up. */
const CLONES = [undefined, "partial", undefined, "shallow", undefined, undefined, undefined];
const SHAPES = ["most", "most", "none", "one", "most", "one", "none", "most", "most"];

/** The kind of repository for a mode's run with this number. Any four in a row have each feature, and longer series combine them. */
export function variantOf(mode, number) {
  const turn = (offset) => (number + Math.floor(number / 4) * offset) % 4;
  const clone = mode.choices ? undefined : CLONES[number % CLONES.length];
  return {
    number,
    setUp: mode.setUps[number % mode.setUps.length],
    indexVersion: [2, 4, 3, 2][turn(0)],
    hooks: mode.choices ? turn(1) % 2 === 1 : turn(1) === 3,
    skipHash: turn(2) === 3,
    hash: turn(3) === 2 ? "sha256" : "sha1",
    linked: !clone && (turn(1) === 2 || number % 7 === 5),
    submodule: !clone && turn(2) === 1,
    clone,
    shape: mode.choices ? "most" : SHAPES[number % SHAPES.length],
  };
}

/** The writing modes take turns. Each seed starts at another place in the series of variants. */
export function writingRun(run, seed) {
  const mode = WRITING_MODES[run % WRITING_MODES.length];
  const earlier = Array.from({ length: run }, (_, at) => WRITING_MODES[at % WRITING_MODES.length]);
  const number = earlier.filter((other) => other === mode).length + (seed - 1) * 13;
  return { mode, variant: variantOf(mode, mode === MODES.history ? number + 1 : number) };
}

/** Every other run has a sparse index, if this Git can keep one. */
export function sparseRun(run, canBeSparse) {
  const sparse = canBeSparse && run % 2 === 1 ? "sparse index" : "full index";
  const variant = {
    ...variantOf(MODES.sparse, Math.floor(run / 2)),
    clone: "partial",
    linked: false,
    submodule: false,
    sparse,
  };
  return { mode: MODES.sparse, variant };
}
