import { TgitError } from "../../protocol/errors.ts";
import type { Calls, ChangeFilter, DaemonInfo } from "../../protocol/wire/calls.ts";
import type { ChangeFeed } from "../monitor/change-feed.ts";
import type { HookGuard } from "../monitor/hook-guard.ts";
import type { Monitor } from "../monitor/monitor.ts";
import type { Audit } from "../status/audit.ts";
import type { StatusService } from "../status/status-service.ts";
import type { Subscriptions } from "./subscriptions.ts";

export type Params = Readonly<Record<string, unknown>>;
export type CallMethods = { readonly [Name in keyof Calls]: (params: Params) => Promise<Calls[Name]["result"]> };

interface Parts {
  readonly daemon: { info(): DaemonInfo; stop(): void; serveGit(): Promise<void> };
  readonly monitor: Monitor;
  readonly hookGuard: HookGuard;
  readonly feed: ChangeFeed;
  readonly status: StatusService;
  readonly audit: Audit;
  readonly subscriptions: Subscriptions;
}

/** What each JSON call does. */
export function callMethods({ daemon, monitor, hookGuard, feed, status, audit, subscriptions }: Parts): CallMethods {
  return {
    async info({ warm, caughtUp }) {
      // Whoever waits for a daemon that has settled may go on to read the config.
      if (warm) await status.warmed.then(() => hookGuard.review());
      if (caughtUp) await status.catchUpFully();
      return daemon.info();
    },
    async stop() {
      daemon.stop();
      return { pid: process.pid };
    },
    async serveGit() {
      await daemon.serveGit();
      return daemon.info();
    },
    async changes({ token, filter }) {
      if (token !== undefined && typeof token !== "string") throw new TgitError("USAGE", "a token is a string");
      return filter === undefined ? monitor.changesSince(token) : feed.changesSince(token, checkFilter(filter));
    },
    async subscribe() {
      await monitor.start();
      return { address: await subscriptions.open() };
    },
    async audit() {
      return { paths: await audit.runNow() };
    },
    async forget() {
      monitor.rescan("flush");
      await status.forget();
      return {};
    },
  };
}

function checkFilter(filter: unknown): ChangeFilter {
  const { prefix, pathspecs } = (filter ?? {}) as Params;
  if (typeof prefix === "string" && Array.isArray(pathspecs) && pathspecs.every((item) => typeof item === "string")) {
    return { prefix, pathspecs };
  }
  throw new TgitError("USAGE", "a filter has a prefix and a list of pathspecs");
}
