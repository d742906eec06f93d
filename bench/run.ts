// `npm run bench [-- PART…] [--against RELEASE] [--rounds N] [--seconds N] [--update-docs]`. `docs/performance.md` has the method.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { RELEASES } from "../dev/releases.js";
import { commits, type Contest, limit, type Load, reads, transfers } from "./beside.js";
import * as costs from "./costs.js";
import { serverVersion, stop } from "./jobs.js";
import { chart, type Comparison, comparisonTable, updateDocs } from "./report.js";

const { values, positionals } = parseArgs({
  options: {
    against: { type: "string" },
    rounds: { type: "string", default: "5" },
    seconds: { type: "string", default: "1" },
    "update-docs": { type: "boolean" },
  },
  allowPositionals: true,
});
const release = RELEASES.find((each) => each === values.against);
const contest: Contest = {
  other: release ?? "medici",
  rounds: Number(values.rounds),
  turnMs: Number(values.seconds) * 1000,
};

const distant: Contest = { ...contest, isDistant: true };

const TRANSFERS: Load[] = [
  { callers: 1, wallets: 50, reading: true },
  { callers: 20, wallets: 50 },
  { processes: 4, callers: 5, wallets: 50 },
  { processes: 4, callers: 5, wallets: 1000, reading: true },
];
const KEYED: Load = { callers: 1, wallets: 50, keyed: true };

const rows: Comparison[] = [];
const tables: string[] = [];

const usual: Record<string, () => Promise<unknown>> = {
  async commits() {
    for (const callers of [1, 64, 1000]) rows.push(await commits(contest, { callers }));
  },
  async transfers() {
    for (const load of TRANSFERS) rows.push(await transfers(contest, load));
    // Here the money runs out, so the check for an overdraft has something to find.
    await transfers({ ...contest, rounds: 1 }, { processes: 2, callers: 5, wallets: 5, reading: true, funds: 2 });
  },
  async keys() {
    for (const where of [contest, distant])
      rows.push(await commits(where, { callers: 1, keyed: true }), await transfers(where, KEYED));
    rows.push(await transfers(distant, { ...KEYED, closing: true }));
    rows.push(await transfers(distant, { ...KEYED, callers: 20 }));
  },
  reads: async () => rows.push(...(await reads(contest))),
  limit: async () => tables.push(comparisonTable("Empty transactions", [await limit(contest), await limit(distant)])),
};
const parts: typeof usual = {
  ...usual,
  flags: async () => rows.push(await commits(contest, { callers: 64, settling: true })),
  draws: async () => rows.push(await transfers(distant, { ...KEYED, drawing: true })),
  ...Object.fromEntries(Object.entries(costs).map(([name, part]) => [name, async () => tables.push(await part())])),
};

try {
  const unknown = positionals.find((name) => !Object.hasOwn(parts, name));
  if (unknown) throw new Error(`There is no part "${unknown}". The parts are ${Object.keys(parts).join(", ")}.`);
  if (values.against && !release)
    throw new Error(`There is no release "${values.against}". The releases are ${RELEASES.join(", ")}.`);
  if (values["update-docs"] && (positionals.length > 0 || release))
    throw new Error("--update-docs publishes the usual run, so it takes no part and no --against.");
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
  ...(rows.length > 0 ? [comparisonTable(release ?? "Medici", rows)] : []),
  ...tables,
].join("\n\n");
console.log(figures);
if (values["update-docs"]) await updateDocs(figures, chart(rows));
