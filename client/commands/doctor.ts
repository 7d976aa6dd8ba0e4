import { TgitError } from "../../protocol/errors.ts";
import { realPath } from "../../protocol/place/repository.ts";
import { examine } from "../doctor/examine.ts";
import { formatReport } from "../doctor/report.ts";
import { selfTest } from "../doctor/self-test/self-test.ts";

const USAGE = "usage: tgit doctor [--verify | --self-test] [--json]";
const DESCRIPTION = `Says why this repository is or is not fast, and how to mend it.

    --verify              also compare tgit and Git with the disk, and repair what differs
    --self-test           instead, try tgit out against Git in temporary repositories
    --json                print JSON`;

export async function run(args: string[]): Promise<number> {
  if (args.includes("-h") || args.includes("--help")) {
    process.stdout.write(`${USAGE}\n\n${DESCRIPTION}\n`);
    return 0;
  }
  const unknown = args.find((arg) => !["--json", "--verify", "--self-test"].includes(arg));
  if (unknown !== undefined) throw new TgitError("USAGE", `unknown argument '${unknown}'\n${USAGE}`);
  const [verifies, testsItself] = [args.includes("--verify"), args.includes("--self-test")];
  if (verifies && testsItself)
    throw new TgitError("USAGE", `--verify and --self-test cannot be used together\n${USAGE}`);

  const report = await (testsItself ? selfTest() : examine(realPath("."), { verifies }));
  const coloured = process.stdout.isTTY && process.stdout.hasColors();
  process.stdout.write(
    args.includes("--json") ? `${JSON.stringify(report, null, 2)}\n` : formatReport(report, coloured),
  );
  return report.ok ? 0 : 1;
}
