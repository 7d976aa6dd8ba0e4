// Builds dist/ for this machine, with the native launcher if there is a compiler.
import { buildDist } from "./dist.mjs";

await buildDist();
await import("./postinstall.mjs");
