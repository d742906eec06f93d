import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = { "typed-ledger": fileURLToPath(new URL("src/index.ts", import.meta.url)) };
const shared = {
  testTimeout: 120_000 * Number(process.env.SCALE ?? 1),
  hookTimeout: 120_000,
  // Several tests provoke the library's warnings on purpose.
  execArgv: ["--disable-warning=TypedLedgerWarning"],
};

export default defineConfig({
  test: {
    globalSetup: "test/support/global-setup.ts",
    maxWorkers: 2,
    projects: [
      {
        resolve: { alias: source },
        test: { name: "mongoose9", env: { MONGOOSE: "mongoose" }, include: ["test/**/*.test.ts"], ...shared },
      },
      {
        resolve: { alias: { ...source, mongoose: "mongoose8" } },
        test: {
          name: "mongoose8",
          include: ["test/**/*.test.ts"],
          exclude: ["test/project/**"],
          env: { MONGOOSE: "mongoose8" },
          ...shared,
        },
      },
    ],
  },
});
