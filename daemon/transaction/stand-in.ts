// A program of its own. A client runs it for a step of a transaction that no daemon is there to take. It prints the reply.
import fs from "node:fs";
import { splitRecords } from "../../protocol/bytes.ts";
import { encodeReply } from "../../protocol/wire/messages.ts";
import { WRITE_COMMAND, WRITE_VARIABLES } from "../../protocol/wire/write-run.ts";
import { IndexReader } from "../git/index/index-reader.ts";
import { InstalledGit } from "../git/installed-git.ts";
import { ObjectReader } from "../git/objects/object-reader.ts";
import { parentOf } from "../repo-path.ts";
import { Steps } from "./steps.ts";

// Node has decoded its own copies, which loses bytes that are not UTF-8.
const [args, entries] = ["cmdline", "environ"].map((name) =>
  splitRecords(fs.readFileSync(`/proc/self/${name}`, "latin1")),
);
const words = args!.slice(args!.indexOf(WRITE_COMMAND) + 1);
const variables = new Map(entries!.map((entry) => entry.split(/=(.*)/s, 2) as [string, string]));

// The Gits that this program starts are no part of the transaction.
const own = [
  "GIT_INDEX_FILE",
  "GIT_EXEC_PATH",
  "GIT_DIR",
  "GIT_WORK_TREE",
  "GIT_CONFIG_PARAMETERS",
  ...Object.values(WRITE_VARIABLES),
];
for (const name of own) delete process.env[name];
// Ctrl-C is meant for Git. What Git has done by then must still be stored.
for (const signal of ["SIGINT", "SIGQUIT", "SIGHUP", "SIGTERM"]) process.on(signal, () => {});

const gitDir = parentOf(parentOf(words[1] ?? ""));
const git = new InstalledGit();
// Git finds the repository from inside its directory too.
const objects = new ObjectReader(git, { gitDir, commonDir: gitDir, worktree: gitDir });
const steps = new Steps(gitDir, { git, objects, reader: new IndexReader(gitDir), onStrays: () => {} });
void steps.take(words, variables).then((reply) => {
  fs.writeFileSync(1, encodeReply(reply));
  process.exit(0);
});
