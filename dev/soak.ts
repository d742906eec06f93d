// `npm run test:soak [-- --minutes 10] [--seed N]`: the seeded tests, longer, with one seed after another.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";

const { values } = parseArgs({ options: { minutes: { type: "string", default: "10" }, seed: { type: "string" } } });
const deadline = Date.now() + Number(values.minutes) * 60_000;
const first = values.seed === undefined ? randomInt(1e9) : Number(values.seed);
const TESTS = [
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

let seed = first;
do {
  console.log(`Seed ${seed}`);
  const args = ["node_modules/vitest/vitest.mjs", "run", "--reporter=dot", ...TESTS];
  const { status } = spawnSync(process.execPath, args, {
    stdio: "inherit",
    env: { ...process.env, SEED: String(seed), SCALE: "5" },
  });
  if (status !== 0) {
    console.error(`Seed ${seed} failed. To repeat it: npm run test:soak -- --minutes 0 --seed ${seed}`);
    process.exit(1);
  }
  seed++;
} while (Date.now() < deadline);
console.log(`Seeds ${first} to ${seed - 1} passed.`);
