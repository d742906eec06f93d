// `npm run test:soak [-- --operations N] [--minutes N] [--seed N] [--release COMMIT] [--cluster]`.
//
// It runs the soak in rounds, each on a new database. If one fails, it prints the options that run that round again.
// - A *racing* round has 2,500 operations from 4 callers in each process, on any book.
// - A *busy* round has 10,000 operations from 32 callers in each process, mostly on that process's own book.
// One process also gets 30 or 60 writes a second, whether or not it keeps up. Then the other seeded tests run for
// `--minutes`, at five times their usual length and with one seed after another.
//
// `--release` takes a name from `dev/releases.ts`, and tests that release instead. `--cluster` runs on two shards and two
// routers, at a third of the fixed rate. In place of step-downs, the books are moved, and a shard gets `kill -9`.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";

const { values } = parseArgs({
  options: {
    operations: { type: "string", default: "200000" },
    minutes: { type: "string", default: "10" },
    seed: { type: "string" },
    release: { type: "string" },
    cluster: { type: "boolean" },
  },
});
const firstSeed = values.seed === undefined ? randomInt(1e9) : Number(values.seed);

/** The concurrent soak takes these rounds in turn, each on a new database. */
const ROUNDS = [
  { load: "racing", operations: 2_500 },
  { load: "busy", operations: 10_000 },
];
const REPORT = ".tmp/soak.json";
const SEEDED_TESTS = [
  "book/model",
  "book/medici",
  "writing/crashes",
  "writing/failover",
  "writing/faults",
  "rules/",
  "values/amounts",
  "values/allocate",
  "values/zones",
];

function runTests(args: string[], env: Record<string, string | undefined>, again: string): void {
  const command = ["node_modules/vitest/vitest.mjs", "run", "--reporter=dot", ...args];
  const { status } = spawnSync(process.execPath, command, { stdio: "inherit", env: { ...process.env, ...env } });
  if (status === 0) return;
  console.error(`That failed. To run it again: npm run test:soak -- ${again}`);
  process.exit(1);
}

function runConcurrentSoak(operations: number): void {
  const totals: Record<string, number> = { operations: 0 };
  for (let round = 0; totals.operations! < operations; round++) {
    // The seed chooses the kind of round, so that giving it again repeats the round.
    const seed = firstSeed + round;
    const { load, operations: most } = ROUNDS[seed % ROUNDS.length]!;
    const count = Math.min(most, operations - totals.operations!);
    console.log(`Seed ${seed}: ${count} operations, ${load}`);
    const env = { SOAK_OPERATIONS: String(count), SOAK_LOAD: load, SOAK_RELEASE: values.release, SOAK_REPORT: REPORT };
    const where = `${values.release ? ` --release ${values.release}` : ""}${values.cluster ? " --cluster" : ""}`;
    const again = `--seed ${seed} --operations ${count} --minutes 0${where}`;
    runTests(
      [values.cluster ? "book/cluster-soak" : "book/soak", "-t", "no bound is crossed"],
      { ...env, SEED: String(seed) },
      again,
    );
    const report = JSON.parse(readFileSync(REPORT, "utf8")) as Record<string, number>;
    for (const [name, figure] of Object.entries(report)) totals[name] = (totals[name] ?? 0) + figure;
    console.log(`So far: ${JSON.stringify(totals)}`);
  }
}

function runSeededTests(minutes: number): void {
  const deadline = Date.now() + minutes * 60_000;
  for (let seed = firstSeed; Date.now() < deadline; seed++) {
    console.log(`Seed ${seed}: the seeded tests`);
    runTests(SEEDED_TESTS, { SEED: String(seed), SCALE: "5" }, `--seed ${seed} --operations 0 --minutes 1`);
  }
}

runConcurrentSoak(Number(values.operations));
if (!values.release && !values.cluster) runSeededTests(Number(values.minutes));
console.log("The soak passed.");
