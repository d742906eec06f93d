// `npm run bench [-- PART…] [--update-docs]`: typed-ledger beside Medici, on one server, in one run.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { serverVersion, stop } from "./jobs.js";
import { parts, tables } from "./parts.js";
import { chart, comparisonTable, table, updateDocs } from "./report.js";

const { values, positionals } = parseArgs({ options: { "update-docs": { type: "boolean" } }, allowPositionals: true });
const all = Object.keys(parts) as (keyof typeof parts)[];
const usual = all.filter((name) => name !== "million" && name !== "months");
const wanted = values["update-docs"] ? all : positionals.length > 0 ? (positionals as typeof all) : usual;
try {
  const unknown = wanted.find((name) => !all.includes(name));
  if (unknown) throw new Error(`There is no part "${unknown}". The parts are ${all.join(", ")}.`);
  for (const name of wanted) {
    const started = Date.now();
    await parts[name]();
    console.error(`The part "${name}" took ${Math.round((Date.now() - started) / 1000)} s`);
  }
} finally {
  await stop();
}
const figures = [
  `MongoDB ${serverVersion} and Node.js ${process.versions.node} share ${cpus().length} cores (${cpus()[0]?.model.trim()}).`,
  comparisonTable(["Entries a second (p50 / p99 in ms)", "typed-ledger", "Medici", "Speed"], tables.rates),
  comparisonTable(["Milliseconds", "typed-ledger", "Medici", "Speed"], tables.times),
  comparisonTable(["Milliseconds of a call; of its yardstick", "Call", "Yardstick", "Cost"], tables.costs),
  table(["A whole book", "Seconds", "Peak MB"], tables.passes),
].join("\n\n");
console.log(figures);
if (values["update-docs"]) await updateDocs(figures, chart([...tables.rates, ...tables.times]));
