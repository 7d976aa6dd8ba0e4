// The table of daemon/transaction/states.ts, as assertions.
import fs from "node:fs";
import { expect } from "vitest";
import { claimsOf } from "../../../../daemon/transaction/claims.ts";
import { isInUse } from "../../../../daemon/transaction/exclusion.ts";
import { isSameFile } from "../../../../daemon/transaction/folder.ts";
import { FILES, readRecord } from "../../../../daemon/transaction/record.ts";
import { stateOf, TRANSITIONS } from "../../../../daemon/transaction/states.ts";

/** A cone that is `held` is so only for a folded index. What is left out may be either way. */
const TABLE = {
  running: () => ({ lock: true, cone: true }),
  unlocked: () => ({ lock: false, cone: true, isUpToDate: true }),
  paused: (gitHoldsLock) => ({ lock: gitHoldsLock, cone: false, isUpToDate: true }),
  lent: () => ({ lock: true, cone: false, isUpToDate: true }),
  "shut-out": () => ({ lock: false, isUpToDate: true }),
};

const sizeOf = (file) => fs.statSync(file, { throwIfNoEntry: false })?.size;

/** Follows the transactions of one command from step to step. */
export class Invariants {
  #scene;
  #gitDir;
  #seen = new Map();

  constructor(scene) {
    [this.#scene, this.#gitDir] = [scene, `${scene.repo.path}/.git`];
  }

  /** To be called while `step` waits. Returns all that a crash at this moment would leave for a user to act on. */
  check(step) {
    const root = `${this.#gitDir}/tgit-writes`;
    const folders = fs.existsSync(root) ? fs.readdirSync(root).map((name) => `${root}/${name}`) : [];
    const pictures = folders.map((folder) => this.#checkOne(folder, step));
    return `${pictures.join()}\n${this.#scene.litter()}\n${this.#scene.state()}`;
  }

  #checkOne(folder, { by, call, file }) {
    const record = readRecord(folder);
    // It is being laid out, or removed.
    if (!record) return "litter";
    const wasInStep = isInUse(`${folder}/${FILES.record}`);
    const [state, size] = [stateOf(folder), sizeOf(`${folder}/${FILES.record}`)];
    const where = `${state}, before ${by}'s ${call} of ${file}`;
    const last = this.#seen.get(folder) ?? { state, size };
    expect([last.state, ...TRANSITIONS[last.state]], where).toContain(state);
    expect(size, `the record's size: ${where}`).toBe(last.size);
    this.#seen.set(folder, { state, size });

    const { lock, cone } = claimsOf(folder, this.#gitDir);
    const isUpToDate = isSameFile(`${folder}/${FILES.index}`, `${folder}/${FILES.given}`);
    const found = { lock: lock.isHeld, cone: cone.isHeld, isUpToDate };
    // A step of the daemon's is in the middle of a transition. A plain commit goes on beside one.
    if ((by === "git" || by === "hook") && !wasInStep && !isInUse(`${folder}/${FILES.record}`)) {
      expect(Object.keys(TABLE), where).toContain(state);
      const expected = TABLE[state](sizeOf(`${folder}/${FILES.index}.lock`) !== undefined);
      if (record.terms.cone === null) expected.cone = false;
      expect(found, where).toMatchObject(expected);
      if (expected.isUpToDate)
        expect([...this.#scene.halfway], `as under Git: ${where}`).toContain(this.#scene.state());
    }
    return `${state} ${JSON.stringify(found)}`;
  }
}
