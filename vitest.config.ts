import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const pathOf = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
const source = {
  "typed-ledger/zod": pathOf("src/requests/index.ts"),
  "typed-ledger/viewer": pathOf("src/viewer/index.ts"),
  "typed-ledger": pathOf("src/index.ts"),
};

/** `MONGOOSE=mongoose8` runs the library's tests on that major. */
const mongoose = process.env.MONGOOSE ?? "mongoose";

/** These try the built package from outside, and start many programs. `npm run test:package` runs them. */
const OF_THE_PACKAGE = [
  "test/{project,cli,viewer}/!(structure|options|holds|ranges|shard).test.ts",
  "test/infer/{compiler,declarations}.test.ts",
];

/** These change Mongoose's default connection or the default ledger, so each needs a process of its own. */
const ISOLATED = ["test/book/medici-idioms.test.ts", "test/storage/connection.test.ts"];

/** A cluster is five servers, so fewer of those run at once. */
const maxWorkers = process.argv.includes("--tags-filter=cluster") ? 2 : 3;

const project = (name: string, isolate: boolean, include: string[], exclude: string[] = []) => ({
  resolve: { alias: { ...source, ...(mongoose !== "mongoose" && { mongoose }) } },
  test: {
    name,
    isolate,
    include,
    exclude,
    maxWorkers,
    env: { MONGOOSE: mongoose },
    setupFiles: "test/support/setup.ts",
    testTimeout: 180_000 * Number(process.env.SCALE ?? 1),
    hookTimeout: 180_000,
    // Several tests provoke the library's warnings on purpose.
    execArgv: ["--disable-warning=TypedLedgerWarning"],
  },
});

export default defineConfig(({ mode }) => ({
  test: {
    projects:
      mode === "package"
        ? [project("package", true, OF_THE_PACKAGE)]
        : [
            // A process that is used again has the library loaded and compiled, which saves a third of the time.
            project("library", false, ["test/**/*.test.ts"], [...OF_THE_PACKAGE, ...ISOLATED]),
            project("isolated", true, ISOLATED),
          ],
    tags: [
      { name: "long", description: "`npm test` leaves it out, and `npm run test:full` runs it." },
      {
        name: "cluster",
        description: "It starts a sharded cluster. `npm run test:cluster` runs it.",
        timeout: 600_000 * Number(process.env.SCALE ?? 1),
      },
    ],
    globalSetup: "test/support/global-setup.ts",
    maxWorkers,
  },
}));
