import { cacheTreeOf } from "../../git/index/cache-tree.ts";
import { FIELD } from "../../git/index/git-index.ts";
import { checkSparseness } from "../../git/index/sparseness.ts";
import { specialEntriesOf } from "../../git/index/special-entries.ts";
import { listSubtrees } from "../../git/objects/tree-listings.ts";
import { HandOff } from "../../hand-off.ts";
import { headOf, stagedAgainst } from "../../private-index/fold-plan.ts";
import { OpenDirectories } from "../../private-index/open-directories.ts";
import { doubtfulPaths } from "../../private-index/partial-plan.ts";
import type { WritePlan } from "../../private-index/plan.ts";
import { foldedIndex } from "../../private-index/private-entries.ts";
import { refuseSparseCheckout } from "../../private-index/users-cone.ts";
import { addAbove, parentOf } from "../../repo-path.ts";
import type { Command, Sources } from "../command.ts";
import { Line, optionTable, usage } from "./line.ts";

const TABLE = optionTable("missing-ok");

/** Where the index knows its tree, Git writes nothing. Otherwise it stores what it has worked out in the cache-tree. */
export const writeTree: Command = (invocation) => {
  if (new Line(invocation, TABLE).operands.length > 0) throw usage("write-tree");
  return {
    needs: ["no-lock", "valid-branch"],
    written: async (sources) => ((await knownTree(sources)) ? undefined : planTree(sources)),
    async fromMemory(sources) {
      const oid = await knownTree(sources);
      if (oid === undefined) throw new HandOff("needs-refresh", "the index does not know its tree");
      return `${oid}\n`;
    },
  };
};

async function knownTree({ cache: { files } }: Sources): Promise<string | undefined> {
  const { index, settings } = files.current();
  checkSparseness(index, settings);
  const { known } = cacheTreeOf(index);
  if (known?.count !== index.count) return undefined;
  files.objects.renewIfStale();
  return (await files.objects.read(known.oid))?.type === "tree" ? known.oid : undefined;
}

/** The index needs no cone, which an older `write-tree` would answer by reading every tree. */
async function planTree({ cache }: Sources): Promise<WritePlan> {
  const { objects, revisions } = cache.files;
  refuseSparseCheckout(cache.files.current().settings);
  await revisions.checkHistory();
  const [head, caches] = [await headOf(cache), await cache.update(false)];
  const { index } = caches.snapshot;
  const { unmerged, intendedToAdd } = specialEntriesOf(index);
  if (unmerged.length > 0) throw new HandOff("conflicts", "there are conflicts");
  const staged = await stagedAgainst(head, cache, caches);
  const unlikeHead = [...staged.map(({ path }) => path), ...intendedToAdd.map((at) => index.path(at))];
  // Before it writes an index, Git looks at every entry that is as new as the old one.
  const isRacy = (path: string): boolean => index.field(index.find(path), FIELD.mtime) >= index.timestamp;
  const files = (await doubtfulPaths(caches)).filter(isRacy);
  const [opened, unknown] = [new OpenDirectories(index), new Set([""])];
  for (const path of [...unlikeHead, ...files]) opened.open(parentOf(path));
  for (const path of unlikeHead) addAbove(unknown, path);
  const open = new Set(opened.paths);
  const subtrees = await listSubtrees(objects, head.tree, open);
  const treeOf = (directory: string): string | undefined => {
    const oid = unknown.has(directory) ? undefined : subtrees(directory);
    if (oid === undefined && !open.has(directory)) throw new HandOff("keeps-changing", "HEAD is moving");
    return oid;
  };
  return { caches, content: foldedIndex(index, open, treeOf, "first-file"), files, rewrites: [], lastWrite: "any" };
}
