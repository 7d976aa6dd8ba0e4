// What follows from Git for Windows' source alone. `npm run test:wine` has the checks that need its system.
import fs from "node:fs";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { pathAdviceFor } from "../../client/setup/global/git-link.ts";
import { Environment } from "../../daemon/commands/environment.ts";
import { styleOf } from "../../daemon/commands/status-options.ts";
import { NO_COLOUR } from "../../daemon/format/palette.ts";
import { Config } from "../../daemon/git/config/config.ts";
import { appDataSettings } from "../../daemon/git/config/user-files.ts";
import { Sandbox } from "../support/sandbox.ts";

beforeEach(() => void vi.spyOn(process, "platform", "get").mockReturnValue("win32"));

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

test("status has colour on a console that sets no TERM", () => {
  const paletteWith = (...variables) => {
    const invocation = { stdoutIsTerminal: true, environment: new Environment(variables), pathspecContext: {} };
    return styleOf({ switches: new Map() }, new Config([]), invocation).palette;
  };
  expect(paletteWith()).not.toEqual(NO_COLOUR);
  expect(paletteWith("TERM=dumb")).toEqual(NO_COLOUR);
});

test("an ignore file in %APPDATA% counts, unless XDG_CONFIG_HOME is set", () => {
  const { root } = new Sandbox();
  vi.stubEnv("APPDATA", root).stubEnv("XDG_CONFIG_HOME", "");
  expect(appDataSettings()).toEqual([]);
  fs.mkdirSync(`${root}/Git`);
  fs.writeFileSync(`${root}/Git/ignore`, "*.log\n");
  expect(appDataSettings()).toEqual([["core.excludesfile", `${root}/Git/ignore`]]);
  vi.stubEnv("XDG_CONFIG_HOME", root);
  expect(appDataSettings()).toEqual([]);
});

test("the advice on PATH names the system's Path, and quotes the folder for PowerShell", () => {
  const [advice, line] = pathAdviceFor("C:/Users/o'neil $x/bin/git.exe");
  expect(advice).toContain("system's Path");
  expect(line).toBe("$env:Path = 'C:/Users/o''neil $x/bin;' + $env:Path");
});
