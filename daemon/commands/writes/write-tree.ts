import { cacheTreeOf } from "../../git/index/cache-tree.ts";
import { checkSparseness } from "../../git/index/sparseness.ts";
import { HandOff } from "../../hand-off.ts";
import { planTreeMaking } from "../../private-index/tree-plan.ts";
import { refuseSparseCheckout } from "../../private-index/users-cone.ts";
import type { Command, Sources } from "../command.ts";
import { Line, optionTable, usage } from "./line.ts";

const TABLE = optionTable("missing-ok");

/** Where the index knows its tree, Git writes nothing. Otherwise it stores what it has worked out in the cache-tree. */
export const writeTree: Command = (invocation) => {
  if (new Line(invocation, TABLE).operands.length > 0) throw usage("write-tree");
  return {
    needs: ["no-lock", "valid-branch"],
    async written(sources) {
      if (await knownTree(sources)) return undefined;
      refuseSparseCheckout(sources.cache.files.current().settings);
      return (await planTreeMaking(sources)).plan;
    },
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
