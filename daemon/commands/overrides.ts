import type { Bytes } from "../../protocol/bytes.ts";
import { parseColour } from "../format/palette.ts";
import { type ConfigEntry, parseBoolean } from "../git/config/config.ts";
import { isInForce } from "../git/config/defaults.ts";
import type { Snapshot } from "../git/repository-files.ts";
import { HandOff } from "../hand-off.ts";

type Check = (value: Bytes | null) => boolean;

const isBoolean: Check = (value) => parseBoolean(value) !== undefined;
const isText: Check = (value) => value !== null;
const matching =
  (pattern: RegExp): Check =>
  (value) =>
    value !== null && pattern.test(value);
const booleanOr =
  (pattern: RegExp): Check =>
  (value) =>
    isBoolean(value) || matching(pattern)(value);
const isCount = matching(/^\d{1,9}$/);
const isSize = matching(/^[1-9]\d{0,5}[km]?$|^1g$/i);

/** The keys that leave the caches valid, each with the values that every Git accepts. The first that matches counts. */
const HARMLESS: readonly (readonly [RegExp, Check])[] = [
  [/^core\.(fsmonitor|usebuiltinfsmonitor|editor|pager|askpass|sshcommand|gitproxy|hookspath|notesref)$/, isText],
  [/^core\.(alternaterefs(command|prefixes)|unsetenvvars|hidedotfiles)$/, isText],
  [/^core\.(quotepath|preloadindex|longpaths|fscache|commitgraph|multipackindex|splitindex|lockfilepid)$/, isBoolean],
  [/^core\.(warnambiguousrefs|prefersymlinkrefs|protectntfs|protecthfs)$/, isBoolean],
  [/^core\.(filesreflocktimeout|packedrefstimeout)$/, isCount],
  [/^core\.(packedgitlimit|packedgitwindowsize|deltabasecachelimit)$|^pack\.packsizelimit$/, isSize],
  [/^(core\.(loose)?|pack\.)compression$/, matching(/^(-1|\d)$/)],
  [/^core\.fsmonitorhookversion$/, matching(/^[12]$/)],
  [/^core\.untrackedcache$/, booleanOr(/^keep$/)],
  [/^core\.safecrlf$/, booleanOr(/^warn$/)],
  [/^core\.logallrefupdates$/, booleanOr(/^always$/)],
  [/^core\.commentchar$/, matching(/^[!-~]$/)],
  [/^core\.fsync$/, matching(/^(none|all|committed|added|objects|reference|index)$/)],
  [/^core\.fsyncmethod$/, matching(/^(fsync|writeout-only|batch)$/)],
  [/^core\.createobject$/, matching(/^(link|rename)$/)],
  [/^(advice\.\w+|pager\.[\w-]+|feature\.\w+|add\.ignore-?errors|user\.useconfigonly)$/, isBoolean],
  [/^(index\.(skiphash|record\w+)|(fetch|gc)\.writecommitgraph|pack\.(use\w+|readreverseindex))$/, isBoolean],
  [/^index\.threads$/, isBoolean],
  [/^index\.version$/, matching(/^[234]$/)],
  [/^fetch\.negotiationalgorithm$/, matching(/^(default|consecutive|skipping|noop)$/)],
  [/^branch\.autosetupmerge$/, booleanOr(/^(always|inherit|simple)$/)],
  [/^branch\.autosetuprebase$/, matching(/^(never|local|remote|always)$/)],
  [/^safe\.directory$/, matching(/./)],
  [/^(branch\.sort|safe\.barerepository|(user|author|committer|i18n|mailmap)\..*)$/, isText],
  [/^submodule\.(recurse|propagatebranches)$/, isBoolean],
  [/^submodule\.(fetchjobs|active|alternate\w+|.*\.(url|branch|update|active|fetchrecursesubmodules))$/, isText],
  [/^status\.(short|branch|aheadbehind|showstash|relativepaths|displaycommentprefix|submodulesummary)$/, isBoolean],
  [/^status\.showuntrackedfiles$/, matching(/^(no|normal|all)$/)],
  [/^(status|diff)\.renames$/, booleanOr(/^cop(y|ies)$/i)],
  [/^(status\.renamelimit|diff\.(renamelimit|context|interhunkcontext|stat(graph|name)width))$/, isCount],
  [/^diff\.(noprefix|mnemonicprefix|relative|autorefreshindex|suppress-?blank-?empty|indentheuristic)$/, isBoolean],
  [/^diff\.((src|dst)prefix|wordregex|(gui)?tool|external)$/, isText],
  [/^diff\.algorithm$/, matching(/^(default|myers|minimal|patience|histogram)$/)],
  [/^diff\.submodule$/, matching(/^(short|log|diff)$/)],
  [/^(diff\.ignoresubmodules|submodule\..*\.ignore)$/, matching(/^(none|untracked|dirty|all)$/)],
  [/^(color\.\w+|(status|diff)\.color)$/, booleanOr(/^(always|never|auto)$/i)],
  [/^(color\.\w+|(status|diff)\.color)\.\w+$/, (value) => value !== null && typeof parseColour(value) === "string"],
  [/^column\.\w+$/, matching(/^never$/)],
];

/** These leave the caches valid too, whatever Git makes of their values. */
const FOR_GIT =
  /^((diff|color|column|pager|status|advice)\.|core\.(whitespace|abbrev|comment(char|string))$|push\.default$)/;

/** The sections that the commands here read. Git ignores the others, as it does one that it has never heard of. */
const READ =
  /^(core|include|includeif|extensions|index|splitindex|sparse|filter|attr|safe|submodule|branch|remote|feature|add|user|fsmonitor|commitgraph|reftable|tgit)\.|^(fetch\.negotiationalgorithm|(fetch|gc)\.writecommitgraph|pack\.(compression|packsizelimit|use\w+|readreverseindex))$/;

/** Whether a setting may have a say in any answer. */
export function isReadByCommands(key: Bytes): boolean {
  return !/^(user|safe)\./.test(key) && (READ.test(key) || FOR_GIT.test(key) || /^(alias|hook|pretty)\./.test(key));
}

/**
 * Hands off if an override may make the caches wrong. Returns the first that only Git can follow, so that there is no
 * answer from memory.
 */
export function checkOverrides(overrides: readonly ConfigEntry[], { config, index }: Snapshot): HandOff | undefined {
  let forGit: HandOff | undefined;
  for (const [key, value] of overrides) {
    if (HARMLESS.find(([pattern]) => pattern.test(key))?.[1](value)) continue;
    // Git passes it on to submodules, where it may have had another value.
    const reachesSubmodules = index.hasGitlinks && !FOR_GIT.test(key);
    if (!key.startsWith("include") && !reachesSubmodules && isInForce(config, key, value)) continue;
    const doubt = (): HandOff => new HandOff("override", `-c ${key} may change the answer`);
    if (FOR_GIT.test(key)) forGit ??= doubt();
    else if (READ.test(key)) throw doubt();
  }
  return forGit;
}
