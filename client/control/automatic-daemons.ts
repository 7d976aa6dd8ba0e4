// The daemons that started by themselves, on a command's or the hook's first question. They count against `tgit.maxDaemons`.
import fs from "node:fs";
import { type Endpoint, listEndpoints } from "../../protocol/place/endpoint.ts";
import { callEndpoint } from "../connection/ask-daemon.ts";
import { LONG_WAIT_MS } from "../connection/limits.ts";
import { lockHolder } from "./daemon-process.ts";

export function markAutomatic(endpoint: Endpoint): void {
  const pid = lockHolder(endpoint);
  if (pid !== undefined) fs.writeFileSync(endpoint.automatic, String(pid), { mode: 0o600 });
}

/** For a daemon that the user has asked for by name. */
export function unmarkAutomatic(endpoint: Endpoint): void {
  fs.rmSync(endpoint.automatic, { force: true });
}

export function automaticDaemons(): Endpoint[] {
  return listEndpoints().filter((endpoint) => {
    try {
      return Number(fs.readFileSync(endpoint.automatic, "latin1")) === lockHolder(endpoint);
    } catch {
      return false;
    }
  });
}

/** Those with no subscriber, and no client for `seconds`. The longest idle comes first. */
export async function idleAmong(endpoints: readonly Endpoint[], seconds: number): Promise<Endpoint[]> {
  const inspect = async (endpoint: Endpoint): Promise<{ endpoint: Endpoint; idle: number }[]> => {
    const asking = callEndpoint({ endpoint, worktree: "" }, "info", {}, { timeoutMs: LONG_WAIT_MS });
    const info = await asking.catch(() => undefined);
    return info?.subscribers === 0 && info.idleSeconds >= seconds ? [{ endpoint, idle: info.idleSeconds }] : [];
  };
  const found = (await Promise.all(endpoints.map(inspect))).flat();
  return found.sort((a, b) => b.idle - a.idle).map(({ endpoint }) => endpoint);
}
