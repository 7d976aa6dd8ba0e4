import { describe, expect, test } from "vitest";
import { HAND_OFF_CODES } from "../../../protocol/wire/hand-off-codes.ts";
import { useClients } from "../../support/installations.ts";
import { Sandbox, splitTrace } from "../../support/sandbox.ts";

for (const client of useClients("native", "node")) {
  describe.skipIf(client.missing)(`with TGIT_TRACE=codes, the ${client.name} client`, () => {
    test("shows the code of its own hand-offs and of the daemon's", () => {
      const repository = new Sandbox().repository({ file: "" });
      const expectCode = (code, args, { env, cwd } = {}) => {
        const { stderr } = repository.run(client.command, args, { cwd, env: { ...env, TGIT_TRACE: "codes" } });
        expect(splitTrace(stderr).code, stderr).toBe(code);
        expect(HAND_OFF_CODES).toHaveProperty(code);
      };
      expectCode("no-daemon", ["status"]);
      expectCode("other-command", ["version"]);
      expectCode("other-place", ["status"], { cwd: ".." });

      repository.enable();
      expectCode("option", ["status", "--bogus"]);
      process.kill(repository.info().pid, "SIGSTOP");
      expectCode("stalled", ["status"]);
      repository.tgit("fsmonitor--daemon", "stop");
      expectCode("starting", ["status"]);
    });
  });
}
