// Stands in for vitest, whose native parts Wine cannot load, with as much as the backends' contract uses.
import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { describe as suite, it } from "node:test";
import { StreamBackend } from "../../daemon/backend/streams/stream-backend.ts";
import { whileWatchStarts } from "./work-tree.ts";

export { after as afterAll, before as beforeAll } from "node:test";

type Body = () => unknown;

const SCRATCH = (process.env["TGIT_TEST_DIR"] = fs.mkdtempSync(path.join(os.tmpdir(), "contract")));
const WINE_CANNOT = /^follows (a deep tree that is renamed|two trees that are swapped)/;
const cleanups: Body[] = [];

export function onTestFinished(cleanup: Body): void {
  cleanups.unshift(cleanup);
}

function define(skip: boolean) {
  return (name: string, body: Body): void =>
    void it(
      name,
      { skip: skip || (WINE_CANNOT.test(name) && "Wine keeps reporting a renamed tree under its old name") },
      async () => {
        try {
          await body();
        } finally {
          for (const cleanup of cleanups.splice(0)) await cleanup();
        }
      },
    );
}

export const test = Object.assign(define(false), { skipIf: define, runIf: (runs: boolean) => define(!runs) });

export const describe = {
  each:
    <Case extends { name: string }>(cases: readonly Case[]) =>
    (title: string, body: (each: Case) => void): void => {
      for (const each of cases) void suite(title.replace("$name", each.name), () => body(each));
    },
};

export function expect(actual: unknown) {
  return {
    toEqual: (expected: unknown) => assert.deepEqual(actual, expected),
    toMatchObject(expected: object): void {
      for (const [key, value] of Object.entries(expected))
        assert.deepEqual(Reflect.get(actual as object, key), value, key);
    },
    not: { toContain: (item: unknown) => assert.ok(!(actual as unknown[]).includes(item), `has ${String(item)}`) },
  };
}

const start = Reflect.get(StreamBackend.prototype, "start");
StreamBackend.prototype.start = function (this: StreamBackend) {
  return whileWatchStarts(SCRATCH, start.call(this));
};
