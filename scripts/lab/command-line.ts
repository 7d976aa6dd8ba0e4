import { InvalidArgumentError } from "commander";
import { messageOf } from "../../protocol/errors.ts";

export function parseAmount(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text)) throw new InvalidArgumentError("Give a number, 0 or more.");
  return Number(text);
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number, 1 or more.");
  return Number(text);
}

/** Exits with the code that `main` gives. An interruption exits too, so that `exit` listeners can clean up. */
export function runScript(name: string, main: () => Promise<number>): void {
  process.on("SIGINT", () => process.exit(130)).on("SIGTERM", () => process.exit(143));
  // A reader that left, as `head` does, must not keep the clean-up from running.
  process.stdout.on("error", () => process.exit(141));
  const finish = (code: number): void => void process.stdout.write("", () => process.exit(code));
  main().then(finish, (error: unknown) => {
    console.error(`${name}: ${messageOf(error)}`);
    finish(1);
  });
}
