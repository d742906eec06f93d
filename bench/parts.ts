// The parts of the benchmark. Each adds rows to the tables.
import { exportCsv, inDatabase, job } from "./jobs.js";
import type { Name } from "./libraries.js";
import { type Comparison, figure } from "./report.js";
import { compare, inRounds, type Round } from "./rounds.js";
import { rate, type Rate } from "./timing.js";
import type { Transfers } from "./transfer-jobs.js";
import type { History } from "./workload.js";

const TINY = { entries: 5_000, wallets: 1_000 };
const SMALL = { entries: 50_000, wallets: 1_000 };
const LARGE = { entries: 500_000, wallets: 1_000 };
const WIDE = { entries: 100_000, wallets: 100_000 };
const WITH_MEDICI: Round<Name> = ["ours", "medici"];
const WITH_RELEASE: Round<Name> = ["ours", "released"];

export const tables = {
  /** Speed as a multiple of Medici's. */
  rates: [] as Comparison[],
  times: [] as Comparison[],
  /** Time as a multiple of a yardstick's. */
  costs: [] as Comparison[],
  passes: [] as string[][],
};

const perSecond = ({ entries, seconds }: Rate): number => entries / seconds;

function addRate(work: string, rounds: Round<Rate>[]): void {
  const text = (each: Rate): string => `${figure(perSecond(each))} (${figure(each.p50)} / ${figure(each.p99)})`;
  tables.rates.push(compare(work, rounds, perSecond, text));
}

function addTime<T>(work: string, rounds: Round<T>[], time: (result: T) => number): void {
  tables.times.push(
    compare(
      work,
      rounds,
      (each) => 1 / time(each),
      (each) => figure(time(each)),
    ),
  );
}

function addCost<T>(work: string, rounds: Round<T>[], time: (result: T) => number = Number): void {
  tables.costs.push(compare(work, rounds, time, (each) => figure(time(each))));
}

function addPass(work: string, { seconds, megabytes }: { seconds: number; megabytes?: number }): void {
  tables.passes.push([work, figure(seconds), megabytes ? figure(megabytes) : ""]);
}

async function commits(): Promise<void> {
  for (const callers of [1, 64, 1000]) {
    const measure = (name: Name) => inDatabase((uri) => job("commits", uri, name, { callers, seconds: 3 }));
    addRate(
      `Commits, ${figure(callers)} ${callers === 1 ? "caller" : "callers"}`,
      await inRounds(3, WITH_MEDICI, measure),
    );
  }
}

async function transferring(
  uri: string,
  name: Name,
  processes: number,
  shape: Transfers,
  funds = 1e6,
): Promise<Rate & { refused: number }> {
  await job("fund", uri, name, shape.wallets, funds);
  const start = Date.now() + 1000 + 1500 * processes;
  const parts = await Promise.all(
    Array.from({ length: processes }, (_, index) =>
      job("transfer", uri, name, shape, { start, end: start + 4000, seed: 7 + index }),
    ),
  );
  const sum = (key: "posted" | "refused"): number => parts.reduce((total, part) => total + part[key], 0);
  await job("checkWallets", uri, name, shape.wallets, sum("posted"));
  const latencies = parts.flatMap((part) => part.latencies);
  return { ...rate(latencies, start, Math.max(...parts.map(({ ended }) => ended))), refused: sum("refused") };
}

async function transfers(): Promise<void> {
  for (const [processes, callers, wallets, reading] of [
    [1, 1, 50, true],
    [1, 20, 50, false],
    [4, 5, 50, false],
    [4, 5, 1000, true],
  ] as const) {
    const work = `Transfers, ${processes} × ${callers}, ${figure(wallets)} wallets${reading ? ", reading after each" : ""}`;
    const measure = (name: Name) =>
      inDatabase((uri) => transferring(uri, name, processes, { wallets, callers, reading }));
    addRate(work, await inRounds(3, WITH_MEDICI, measure));
  }
  // Here the money runs out, so the check for an overdraft has something to find.
  const { refused } = await inDatabase((uri) =>
    transferring(uri, "ours", 4, { wallets: 5, callers: 5, reading: true }, 2),
  );
  if (refused === 0) throw new Error("The wallets never ran out");
}

async function piles(): Promise<void> {
  for (const [many, few] of [
    [1_000, 10],
    [10_000, 1_000],
  ] as Round<number>[]) {
    const rounds = await inRounds(3, [many, few], (count) => inDatabase((uri) => job("holds", uri, count)));
    const piled = `with ${figure(many)} open holds; with ${figure(few)}`;
    addCost(`A commit ${piled}`, rounds, ({ commit }) => commit);
    addCost(`\`available\` ${piled}`, rounds, ({ available }) => available);
  }
  await inDatabase(async (uri) => {
    await job("makeVoids", uri, 3000);
    const measure = (name: Name) => job("withoutVoids", uri, name, 3000);
    addCost("`excludeVoided` over 3,000 voids; in 0.1.0", await inRounds(1, WITH_RELEASE, measure));
  });
}

/** What it costs that totals check themselves. Those of 0.1.0 do not. */
async function checks(): Promise<void> {
  const each = (result: Rate): number => 1000 / perSecond(result);
  for (const [work, callers, settling] of [
    ["A commit, 64 callers", 64, false],
    ["A commit and an edit of its flag, 64 callers", 64, true],
  ] as const) {
    const measure = (name: Name) => inDatabase((uri) => job("commits", uri, name, { callers, seconds: 2, settling }));
    const rounds = await inRounds(3, WITH_RELEASE, measure);
    addCost(`${work}; in 0.1.0`, rounds, each);
    addCost(
      `A balance after ${settling ? "those edits" : "those commits"}; in 0.1.0`,
      rounds,
      ({ balanceMs }) => balanceMs,
    );
  }
}

async function readsOf(history: History, ours: string, medici: string): Promise<void> {
  const lines = `${figure(2 * history.entries)} lines`;
  const books: Round<[string, Name]> = [
    [ours, "ours"],
    [medici, "medici"],
  ];
  const repeats = await inRounds(1, books, (book) => job("repeats", ...book, history));
  addTime(`A balance again, ${lines}`, repeats, ({ again }) => again);
  addTime(`The same by a custom field, ${lines}`, repeats, ({ field }) => field);
  const reads = await inRounds(1, books, (book) => job("reads", ...book, history));
  addTime(`A balance as of a date, ${lines}`, reads, ({ dated }) => dated);
  addTime(`A first page of 50 with its total, ${lines}`, reads, ({ page }) => page);
}

async function reads(ours: string, medici: string): Promise<void> {
  await job("load", ours, SMALL, 1000);
  await job("bulkInsert", medici, SMALL, 0, SMALL.entries);
  const adopted = await job("adopt", medici, SMALL);
  const rebuilt = await job("pass", ours, "rebuild", SMALL);
  for (const [when, { balance, findOne }] of [
    ["one's own commit", await job("afterCommit", ours, SMALL)],
    ["`rebuild()`", rebuilt],
    ["adopting a Medici book", adopted],
  ] as const)
    addCost(`A balance just after ${when}; a \`findOne\``, [[balance, findOne]]);
  addPass("Adopting a Medici book of 100,000 lines", adopted);
}

async function accounts(uri: string): Promise<void> {
  await job("load", uri, WIDE, 1000);
  const { trialBalance, group } = await job("reports", uri, WIDE);
  addCost("A trial balance of 100,000 accounts; a `$group`", [[trialBalance, group]]);
}

async function million(ours: string, medici: string, tiny: string): Promise<void> {
  addPass("Loading 1,000,000 lines with 1,000 callers", await job("load", ours, LARGE, 1000));
  await job("bulkInsert", medici, LARGE, 0, LARGE.entries);
  await job("load", tiny, TINY, 1000);
  await readsOf(LARGE, ours, medici);
  const reports = await job("reports", ours, LARGE);
  addCost("A trial balance on 1,000,000 lines; a `$group`", [[reports.trialBalance, reports.group]]);
  addCost("`page` 10,000; the first", [[reports.latePage, reports.firstPage]]);
  const books: Round<[string, History]> = [
    [ours, LARGE],
    [tiny, TINY],
  ];
  const pages = await inRounds(1, books, (book) => job("pages", ...book));
  for (const page of ["tree", "statement", "entries"] as const)
    addCost(`The viewer's ${page} on 1,000,000 lines; on 10,000`, pages, (times) => times[page]);
  addPass("`verify()` of those", await job("pass", ours, "verify", LARGE));
  addPass("`export --format csv` of those", await exportCsv(ours, 2 * LARGE.entries));
  addPass("`rebuild()` of those", await job("pass", ours, "rebuild", LARGE));
}

async function months(uri: string): Promise<void> {
  await job("load", uri, LARGE, 1000);
  for (const zone of ["UTC", "Europe/Berlin"]) {
    const { ours, group } = await job("months", uri, zone);
    addCost(`12 months of 1,000 accounts, ${zone}; a \`$group\``, [[ours, group]]);
  }
}

export const parts = {
  commits,
  transfers,
  piles,
  checks,
  reads: () => inDatabase((ours) => inDatabase((medici) => reads(ours, medici))),
  accounts: () => inDatabase(accounts),
  months: () => inDatabase(months),
  million: () => inDatabase((ours) => inDatabase((medici) => inDatabase((tiny) => million(ours, medici, tiny)))),
};
