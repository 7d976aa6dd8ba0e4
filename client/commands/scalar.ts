import { Argument, Command, CommanderError, Option } from "commander";
import { type Bytes, fromText, isUtf8, toBuffer, toText } from "../../protocol/bytes.ts";
import { TgitError } from "../../protocol/errors.ts";
import { gitOutput } from "../../protocol/git/run-git.ts";
import { VERSION } from "../../protocol/installation.ts";
import { clone, type CloneOptions } from "../scalar/clone.ts";
import { deleteEnlistment } from "../scalar/delete.ts";
import { diagnose } from "../scalar/diagnose.ts";
import { findEnlistment } from "../scalar/enlistment.ts";
import { prepareEnvironment } from "../scalar/environment.ts";
import { MAINTENANCE_MODES } from "../scalar/maintenance.ts";
import { reconfigureAll, register, type RegisterOptions, unregister } from "../scalar/registration.ts";
import { enlistments } from "../scalar/repository-list.ts";
import { runTask, TASKS } from "../scalar/tasks.ts";

const USAGE = 129;

type CloneFlags = Omit<CloneOptions, "url" | "enlistment" | "progress">;

export async function run(args: string[], raw: readonly Bytes[]): Promise<number> {
  // As text, such a name would stand for another folder.
  const garbled = raw.find((arg) => !isUtf8(arg));
  if (garbled !== undefined) throw new TgitError("UNSUPPORTED", `the argument '${toText(garbled)}' is not UTF-8`);

  let exitCode = 0;
  const program = new Command("tgit scalar")
    .usage("[-C <directory>] [-c <key>=<value>] <command> [<options>]")
    .description("Set up and look after large repositories, as Git's scalar does.")
    .showHelpAfterError()
    .exitOverride();
  addCommands(program, (code) => (exitCode = code));
  try {
    await program.parseAsync(prepareEnvironment(args), { from: "user" });
    return exitCode;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    // As in Git, -h ends like a mistake in usage, and asking by name does not.
    return error.exitCode === 0 && !args.includes("-h") ? 0 : USAGE;
  }
}

function addCommands(program: Command, exitWith: (code: number) => void): void {
  const command = (name: string, description: string): Command => program.command(name).description(description);
  const onEnlistment = (name: string, description: string): Command =>
    command(name, description).addArgument(enlistmentArgument());

  const cloneCommand = command("clone", "make an enlistment from a URL")
    .argument("<url>", "the repository to clone", fromText)
    .argument("[enlistment]", "a new or empty folder (default: the URL's last name)", fromText)
    .option("-b, --branch <name>", "check out this branch instead of the remote's HEAD", fromText);
  addSwitch(cloneCommand, "single-branch", false, "fetch only the branch that is checked out", "fetch every branch");
  addSwitch(cloneCommand, "full-clone", false, "check out every file", "check out only the top folder's files");
  addIndexSwitch(
    cloneCommand,
    "keep the index sparse (default with Git 2.56 or later)",
    "keep a full index, which libgit2 can read",
  );
  addSwitch(cloneCommand, "src", true, "put the work tree in <enlistment>/src", "put it in <enlistment> itself");
  addSwitch(cloneCommand, "tags", true, "fetch tags", "fetch no tags, now or later");
  addMaintenanceSwitch(cloneCommand).action(async (url: Bytes, enlistment: Bytes | undefined, flags: CloneFlags) =>
    exitWith(await clone({ ...flags, url, enlistment, progress: process.stderr.isTTY })),
  );

  command("list", "print the registered work trees").action(async () => {
    for (const entry of await enlistments.entries()) process.stdout.write(toBuffer(`${entry}\n`));
  });

  addMaintenanceSwitch(addIndexSwitch(onEnlistment("register", "make an enlistment of an existing repository"))).action(
    async (target: Bytes | undefined, flags: { maintenance: boolean; sparseIndex?: boolean }) =>
      register(await findEnlistment(target), { ...flags, maintenance: flags.maintenance ? "enable" : "keep" }),
  );

  onEnlistment("unregister", "take an enlistment off the list, and end its maintenance").action(unregister);

  command("run", "run a maintenance task now")
    .addArgument(new Argument("<task>", "what to run").choices(TASKS))
    .addArgument(enlistmentArgument())
    .action(async (task: string, target?: Bytes) => exitWith(await runTask(await findEnlistment(target), task)));

  addIndexSwitch(onEnlistment("reconfigure", "repair the set-up after an upgrade or a move"))
    .option("-a, --all", "every registered enlistment")
    .addOption(new Option("--maintenance <mode>", "background upkeep").choices(MAINTENANCE_MODES).default("enable"))
    .action(async (target: Bytes | undefined, flags: RegisterOptions & { all?: true }, self: Command) => {
      if (!flags.all) return register(await findEnlistment(target), flags);
      if (target !== undefined) self.error("error: --all or <enlistment>, but not both");
      exitWith((await reconfigureAll(flags)) ? 0 : 1);
    });

  onEnlistment("diagnose", "collect what a bug report needs").action(async (target?: Bytes) =>
    exitWith(await diagnose(await findEnlistment(target))),
  );

  command("delete", "stop an enlistment's daemon, unregister it, and delete its files")
    .argument("<enlistment>", "a registered work tree, or the folder that has one as src", fromText)
    .action(deleteEnlistment);

  command("version", "print the versions of tgit and Git")
    .option("--build-options", "also how Git was built")
    .action(async (flags: { buildOptions?: true }) => {
      const git = await gitOutput(["version", ...(flags.buildOptions ? ["--build-options"] : [])]);
      process.stdout.write(toBuffer(`tgit version ${VERSION}\n${git}`));
    });
}

function enlistmentArgument(): Argument {
  return new Argument("[enlistment]", "its folder or work tree (default: the current one)").argParser(fromText);
}

function addMaintenanceSwitch(command: Command): Command {
  return addSwitch(command, "maintenance", true, "schedule git maintenance", "leave the schedule as it is");
}

/** With neither, the flag is undefined. */
function addIndexSwitch(command: Command, on = "make the index sparse", off = "make the index full"): Command {
  return command.option("--sparse-index", on).option("--no-sparse-index", off);
}

/** `--name` and `--no-name`, of which the last one given counts. */
function addSwitch(command: Command, name: string, initially: boolean, on: string, off: string): Command {
  return command.option(`--${name}`, on, initially).option(`--no-${name}`, off);
}
