import { expect, test } from "vitest";
import { Turns } from "../../../daemon/system/turns.ts";

const BUSY = { code: "busy" };

async function spin(turns) {
  for (;;) turns.checkpoint();
}

test("a question that computes on and on makes way for one that waits", async () => {
  const turns = new Turns();
  const [long, short] = [turns.ask(() => spin(turns)), turns.ask(async () => "answered")];
  await expect(long).rejects.toMatchObject(BUSY);
  expect(await short).toBe("answered");
});

test("a question that nobody waits behind stops at its deadline, and knows it", async () => {
  let turn;
  const turns = new Turns();
  await expect(turns.ask((given) => ((turn = given), spin(turns)))).rejects.toMatchObject(BUSY);
  expect(turn.isLate).toBe(true);
});

test("work that nobody asked for is never stopped, but no question waits for its process", async () => {
  const turns = new Turns();
  let end;
  const background = turns.take(() => turns.ownWork("slow", () => new Promise((resolve) => (end = resolve))));
  let hasRun = false;
  await expect(turns.ask(async () => (hasRun = true))).rejects.toMatchObject(BUSY);
  end("done");
  expect(await background).toBe("done");
  expect(await turns.ask(async () => hasRun)).toBe(false);
});

test("the turns of two work trees in one process leave each other alone", async () => {
  const [one, other] = [new Turns(), new Turns()];
  let end;
  const asked = one.ask(async (turn) => {
    await new Promise((resolve) => (end = resolve));
    return one.current === turn && !turn.hasLeftWork;
  });
  // For a question this would throw. The other work tree has none.
  await other.take(async () => other.leaveToBackground("long work"));
  other.leaveToBackground("long work");
  end();
  expect(await asked).toBe(true);
});
