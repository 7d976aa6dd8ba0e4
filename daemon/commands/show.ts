import path from "node:path";
import { HandOff, readsNoIndex } from "../hand-off.ts";
import type { Command } from "./command.ts";
import { unknownOption } from "./options.ts";

/** `:<path>` or `:<stage>:<path>`. `:/` starts a search of the commits. */
const INDEX_OBJECT = /^:(?!\/)(?:[0-3]:)?(.+)$/s;

/** Those of either command that take no value, and bring in no other object. */
const OPTIONS =
  /^(--|--end-of-options|-[pste]|blob|--(no-)?(textconv|filters|ext-diff|color(=\w+)?|show-signature|patch)|--(format|pretty|encoding)=.*)$/s;

/** `show` and `cat-file` of what is staged for a path, for which Git would read the whole index. */
export const showStaged: Command = ({ command, args, pathspecContext: { prefix } }) => {
  const names = args.flatMap((arg) => INDEX_OBJECT.exec(arg)?.[1] ?? []);
  if (names.length === 0) throw readsNoIndex();
  const other = args.find((arg) => !INDEX_OBJECT.test(arg) && !OPTIONS.test(arg));
  if (other !== undefined) throw unknownOption(other);
  const paths = names.map((name) => (/^\.\.?\//.test(name) ? path.posix.join(prefix, name) : name));
  return {
    pages: command === "show",
    async narrowed({ cache }) {
      const caches = await cache.update(false);
      // Git's advice on a missing path depends on the rest of the index.
      if (paths.some((each) => caches.snapshot.index.find(each) < 0))
        throw new HandOff("pathspec", "a path is not in the index");
      return { caches, args: [command, ...args], paths };
    },
  };
};
