import { setTimeout as delay } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { selectBackend } from "../../../daemon/backend/select.ts";
import { InstalledGit } from "../../../daemon/git/installed-git.ts";
import { RepositoryFiles } from "../../../daemon/git/repository-files.ts";
import { Monitor } from "../../../daemon/monitor/monitor.ts";
import { StatusService } from "../../../daemon/status/status-service.ts";
import { describeFileSystem } from "../../../protocol/place/file-system.ts";
import { findRepository } from "../../../protocol/place/repository.ts";
import { Sandbox } from "../../support/sandbox.ts";

test("a question that comes before the first scan has the cache to itself", async () => {
  const { path, sandbox } = new Sandbox().repository({ f: "1\n" });
  for (const [name, value] of Object.entries(sandbox.env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const files = new RepositoryFiles(new InstalledGit(), findRepository(path));
  const choice = { name: "auto", fileSystem: describeFileSystem(path), allowRemote: false };
  const createBackend = (options) => selectBackend(choice, options);
  const monitor = new Monitor(files, createBackend, () => {});
  await files.refresh();
  await monitor.start();
  onTestFinished(() => monitor.backend.close());

  const status = new StatusService(monitor, undefined);
  const scannedDuringTurn = status.whenCaughtUp(async ({ live }) => {
    await delay(500);
    return live.index !== undefined;
  });
  status.start();
  expect(await scannedDuringTurn).toBe(false);
  await status.warmed;
  expect(status.cache.live.index.count).toBe(1);
});
