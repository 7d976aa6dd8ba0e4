import fs from "node:fs";
import { until } from "./sandbox.ts";

/** Waits until each request for a daemon has been refused, or its daemon holds the endpoint. */
export function untilDecided({ runtime }) {
  const sizeOf = (name) => fs.statSync(`${runtime}/${name}`, { throwIfNoEntry: false })?.size;
  const isWaiting = (name) => name.endsWith(".starting") && sizeOf(name) > 0;
  // In this order, as a request is marked as taken before it is decided.
  const isDecided = () => !fs.readdirSync(runtime).some(isWaiting) && sizeOf("admitting") === undefined;
  return until(() => !fs.existsSync(runtime) || isDecided(), "a decision");
}
