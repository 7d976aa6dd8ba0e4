import { expect, test } from "vitest";
import { Turns } from "../../../daemon/status/turns.ts";
import { checkpoint, ownWork } from "../../../daemon/system/turn.ts";

const BUSY = { code: "busy" };

async function spin() {
  for (;;) checkpoint();
}

test("a question that computes on and on makes way for one that waits", async () => {
  const turns = new Turns();
  const [long, short] = [turns.ask(spin), turns.ask(async () => "answered")];
  await expect(long).rejects.toMatchObject(BUSY);
  expect(await short).toBe("answered");
});

test("a question that nobody waits behind stops at its deadline, and knows it", async () => {
  let turn;
  await expect(new Turns().ask((given) => ((turn = given), spin()))).rejects.toMatchObject(BUSY);
  expect(turn.isLate).toBe(true);
});

test("work that nobody asked for is never stopped, but no question waits for its process", async () => {
  const turns = new Turns();
  let end;
  const background = turns.take(() => ownWork("slow", () => new Promise((resolve) => (end = resolve))));
  let hasRun = false;
  await expect(turns.ask(async () => (hasRun = true))).rejects.toMatchObject(BUSY);
  end("done");
  expect(await background).toBe("done");
  expect(await turns.ask(async () => hasRun)).toBe(false);
});
