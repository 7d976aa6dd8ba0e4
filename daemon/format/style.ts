import type { Palette } from "./palette.ts";
import type { PathStyle } from "./path-display.ts";

/** How a report is written out. */
export interface Style extends PathStyle {
  readonly form: "long" | "short" | "porcelain" | "porcelain-v2";
  readonly nulTerminated: boolean;
  readonly showBranch: boolean;
  readonly showStash: boolean;
  readonly countAheadBehind: boolean;
  readonly palette: Palette;
}
