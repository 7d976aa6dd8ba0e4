import { expect, test } from "vitest";
import { TRACE } from "../../../protocol/wire/trace.ts";
import { CAN_WRITE, Pair } from "./pair.ts";

test.runIf(CAN_WRITE)("a -c that pins a default does not undo the settings of a folded index", async () => {
  const pair = await new Pair().start();
  const git = "git -c core.sparseCheckout=false -c core.sparseCheckoutCone=false -c index.sparse=false";
  for (const rest of ["switch -q side", "commit -qam more", "reset -q --hard main"]) {
    pair.prepare("edit g/one");
    const { ours, theirs, ways } = pair.play(`${git} -c sparse.expectFilesOutsideOfPatterns=false ${rest}`);
    expect([ways[0], ours]).toEqual([TRACE.WRITTEN, theirs]);
  }
});
