import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const pathOf = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
const source = { "typed-ledger/viewer": pathOf("src/viewer/index.ts"), "typed-ledger": pathOf("src/index.ts") };

/** `MONGOOSE=mongoose8` runs the library's tests on that major. */
const mongoose = process.env.MONGOOSE ?? "mongoose";

/** These try the built package from outside, and start many programs. `npm run test:package` runs them. */
const OF_THE_PACKAGE = ["test/{project,cli,viewer}/*.test.ts", "test/infer/{compiler,declarations}.test.ts"];

export default defineConfig(({ mode }) => ({
  resolve: { alias: { ...source, ...(mongoose !== "mongoose" && { mongoose }) } },
  test: {
    include: mode === "package" ? OF_THE_PACKAGE : ["test/**/*.test.ts"],
    exclude: mode === "package" ? [] : OF_THE_PACKAGE,
    env: { MONGOOSE: mongoose },
    globalSetup: "test/support/global-setup.ts",
    maxWorkers: 2,
    testTimeout: 180_000 * Number(process.env.SCALE ?? 1),
    hookTimeout: 180_000,
    // Several tests provoke the library's warnings on purpose.
    execArgv: ["--disable-warning=TypedLedgerWarning"],
  },
}));
