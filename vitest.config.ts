import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const pathOf = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
const source = { "typed-ledger/viewer": pathOf("src/viewer/index.ts"), "typed-ledger": pathOf("src/index.ts") };

/** `MONGOOSE=mongoose8` runs the tests on that major, but for those that bring their own Mongoose or need none. */
const mongoose = process.env.MONGOOSE ?? "mongoose";
const OWN_MONGOOSE = [
  "test/project/**",
  "test/cli/**",
  "test/viewer/**",
  "test/infer/compiler.test.ts",
  "test/infer/declarations.test.ts",
];

export default defineConfig({
  resolve: { alias: { ...source, ...(mongoose !== "mongoose" && { mongoose }) } },
  test: {
    include: ["test/**/*.test.ts"],
    exclude: mongoose === "mongoose" ? [] : OWN_MONGOOSE,
    env: { MONGOOSE: mongoose },
    globalSetup: "test/support/global-setup.ts",
    maxWorkers: 2,
    testTimeout: 180_000 * Number(process.env.SCALE ?? 1),
    hookTimeout: 180_000,
    // Several tests provoke the library's warnings on purpose.
    execArgv: ["--disable-warning=TypedLedgerWarning"],
  },
});
