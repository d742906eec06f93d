import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = { "typed-ledger": fileURLToPath(new URL("src/index.ts", import.meta.url)) };
const shared = {
  testTimeout: 120_000 * Number(process.env.SCALE ?? 1),
  hookTimeout: 120_000,
  // Several tests provoke the library's warnings on purpose.
  execArgv: ["--disable-warning=TypedLedgerWarning"],
};

/** Long tests of our own logic. They run on Mongoose 9 alone unless `EVERYTHING` is set, to keep CI under ten minutes. */
const ONCE_IS_ENOUGH = ["model", "verify", "real-books", "reports", "paging"].map((name) => `test/*/${name}.test.ts`);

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
          exclude: ["test/project/**", ...(process.env.EVERYTHING ? [] : ONCE_IS_ENOUGH)],
          env: { MONGOOSE: "mongoose8" },
          ...shared,
        },
      },
    ],
  },
});
