import { defineConfig } from "vitest/config";

/** The suites whose results no version of Git can change. `npm run test:git` runs all others, and so every new one. */
const INDEPENDENT_OF_GIT = [
  "test/client/commands/{completion,shells}.test.ts",
  "test/client/setup/{install,windows-launcher}.test.ts",
  "test/daemon/backend/{contract,file-system,streams}.test.ts",
  "test/daemon/monitor/{churn,journal}.test.ts",
  "test/daemon/server/channel.test.ts",
  "test/protocol/{framing,messages}.test.ts",
];

export default defineConfig(({ mode }) => ({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: mode === "git" ? INDEPENDENT_OF_GIT : [],
    // Tests run real processes and count work; the limit is only there to end a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 100_000 } },
    maxWorkers: "100%",
  },
}));
