// `npm run bench [-- PART…] [--release] [--rounds N] [--seconds N] [--update-docs]`. `docs/performance.md` has the method.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { commits, type Contest, reads, transfers } from "./beside.js";
import * as costs from "./costs.js";
import { serverVersion, stop } from "./jobs.js";
import { chart, type Comparison, comparisonTable, updateDocs } from "./report.js";

const { values, positionals } = parseArgs({
  options: {
    release: { type: "boolean" },
    rounds: { type: "string", default: "5" },
    seconds: { type: "string", default: "1" },
    "update-docs": { type: "boolean" },
  },
  allowPositionals: true,
});
const contest: Contest = {
  other: values.release ? "released" : "medici",
  rounds: Number(values.rounds),
  turnMs: Number(values.seconds) * 1000,
};

/** Processes, callers in each, wallets, and whether a caller reads a balance after each transfer. */
const TRANSFERS: [number, number, number, boolean][] = values.release
  ? [
      [1, 1, 50, true],
      [1, 20, 50, false],
      [1, 5, 1000, true],
      [1, 20, 1000, true],
    ]
  : [
      [1, 1, 50, true],
      [1, 20, 50, false],
      [4, 5, 50, false],
      [4, 5, 1000, true],
    ];

const rows: Comparison[] = [];
const tables: string[] = [];

const usual: Record<string, () => Promise<unknown>> = {
  async commits() {
    for (const callers of [1, 64, 1000]) rows.push(await commits(contest, callers));
  },
  async transfers() {
    for (const [processes, callers, wallets, reading] of TRANSFERS)
      rows.push(await transfers(contest, processes, { callers, wallets, reading }));
    // Here the money runs out, so the check for an overdraft has something to find.
    await transfers({ ...contest, rounds: 1 }, 2, { callers: 5, wallets: 5, reading: true }, 2);
  },
  reads: async () => rows.push(...(await reads(contest))),
};
const parts: typeof usual = {
  ...usual,
  flags: async () => rows.push(await commits(contest, 64, true)),
  ...Object.fromEntries(Object.entries(costs).map(([name, part]) => [name, async () => tables.push(await part())])),
};

try {
  const unknown = positionals.find((name) => !Object.hasOwn(parts, name));
  if (unknown) throw new Error(`There is no part "${unknown}". The parts are ${Object.keys(parts).join(", ")}.`);
  if (values["update-docs"] && (positionals.length > 0 || values.release))
    throw new Error("--update-docs publishes the usual run, so it takes no part and no --release.");
  for (const name of positionals.length > 0 ? positionals : Object.keys(usual)) {
    const started = Date.now();
    await parts[name]!();
    console.error(`The part "${name}" took ${Math.round((Date.now() - started) / 1000)} s`);
  }
} finally {
  await stop();
}
const figures = [
  `MongoDB ${serverVersion} and Node.js ${process.versions.node} share ${cpus().length} cores (${cpus()[0]?.model.trim()}).`,
  ...(rows.length > 0 ? [comparisonTable(values.release ? "The last release" : "Medici", rows)] : []),
  ...tables,
].join("\n\n");
console.log(figures);
if (values["update-docs"]) await updateDocs(figures, chart(rows));
