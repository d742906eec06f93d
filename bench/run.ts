// `npm run bench [-- writes|limits|reads|accounts|adoption] [--update-docs]`: typed-ledger beside Medici, on one server, in one run.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { exportCsv, inDatabase, job, serverVersion, stop } from "./jobs.js";
import type { Name } from "./libraries.js";
import { chart, type Comparison, comparisonTable, figure, table, updateDocs } from "./report.js";
import { compare, inRounds, type Round } from "./rounds.js";
import { percentile } from "./timing.js";
import { HOT, HOT_PARENT } from "./workload.js";
import type { Rate } from "./write-jobs.js";

const LARGE = { entries: 500_000, wallets: 1_000 };
const SMALL = { entries: 50_000, wallets: 1_000 };
const WIDE = { entries: 100_000, wallets: 100_000 };

const rates: Comparison[] = [];
const times: Comparison[] = [];
const others: string[][] = [];
const perSecond = ({ entries, seconds }: { entries: number; seconds: number }): number => entries / seconds;
const ms = (value: number): string => `${figure(value)} ms`;
const cost = ({ seconds, megabytes }: { seconds: number; megabytes: number }): string =>
  `${figure(seconds)} s, ${figure(megabytes)} MB`;

async function compareRates(
  work: string,
  count: number,
  measure: (uri: string, name: Name) => Promise<Rate>,
): Promise<void> {
  const rounds = await inRounds(count, (name) => inDatabase((uri) => measure(uri, name)));
  const text = (rate: Rate): string => `${figure(perSecond(rate))} (${figure(rate.p50)} / ${figure(rate.p99)})`;
  rates.push(compare(work, rounds, perSecond, text));
}

function compareTimes<T>(work: string, rounds: readonly Round<T>[], time: (result: T) => number): void {
  times.push(
    compare(
      work,
      rounds,
      (result) => 1 / time(result),
      (result) => figure(time(result)),
    ),
  );
}

async function writes(): Promise<void> {
  await compareRates("Commits, 1 caller", 5, (uri, name) => job("commits", uri, name, { callers: 1, seconds: 10 }));
  for (const callers of [64, 1000]) {
    // Ours runs for longer, so that it has to fold several times on the way.
    await compareRates(`Commits, ${figure(callers)} callers`, 5, (uri, name) =>
      job("commits", uri, name, { callers, seconds: name === "ours" ? 20 : 10 }),
    );
  }
  await compareRates("Commits in callers' transactions", 7, (uri, name) =>
    job("commits", uri, name, { callers: 1, seconds: 10, inTransactions: true }),
  );
  await compareRates("Commits, 4 processes of 1 caller", 5, async (uri, name) => {
    const options = { callers: 1, seconds: 10, shared: { startAt: Date.now() + 6000, writers: 4 } };
    const parts = await Promise.all([1, 2, 3, 4].map(() => job("commits", uri, name, options)));
    await job(
      "checkShared",
      uri,
      name,
      parts.map(({ entries }) => entries),
    );
    const most = (key: keyof Rate): number => Math.max(...parts.map((part) => part[key]));
    return {
      entries: parts.reduce((sum, { entries }) => sum + entries, 0),
      seconds: most("seconds"),
      p50: most("p50"),
      p99: most("p99"),
    };
  });
  others.push([
    "A burst of 100,000 commits at once",
    cost(await inDatabase((uri) => job("load", uri, { ...LARGE, entries: 100_000 }, 100_000))),
  ]);
}

async function limits(): Promise<void> {
  for (const wallets of [1, 1000]) {
    const work = `Spending from ${wallets === 1 ? "1 limited wallet" : "1,000 limited wallets"}, 64 callers`;
    await compareRates(work, 1, (uri, name) => job("spend", uri, name, { wallets, funds: 1e6, seconds: 8 }));
  }
  // Here the money runs out, so the job's check for an overdraft has something to find.
  for (const name of ["ours", "medici"] as const) {
    const { refused } = await inDatabase((uri) => job("spend", uri, name, { wallets: 2, funds: 10, seconds: 2 }));
    if (refused === 0) throw new Error("The wallets never ran out");
  }
}

/** The addresses of the two large books. */
type Books = Round<string>;

async function firstBalances(books: Books): Promise<void> {
  for (const [work, account] of [
    ["Balance, first call of a new process", HOT_PARENT],
    ["The same, account named in full", HOT],
  ] as const) {
    const rounds = await inRounds(9, (name) => job("firstBalance", books[name], name, LARGE, account));
    compareTimes(work, rounds, (milliseconds) => milliseconds);
  }
}

async function repeatedBalances(books: Books): Promise<void> {
  const rounds = await inRounds(5, (name) => job("repeats", books[name], name, LARGE));
  compareTimes("Balance again, nothing written since", rounds, ({ again }) => again);
  compareTimes("Balance by a custom field, again", rounds, ({ field }) => field);
  compareTimes("Balance by a meta key, again", rounds, ({ meta }) => meta);
}

async function growth(large: string, small: string): Promise<void> {
  const pairs: [number, number][] = [];
  while (pairs.length < 5)
    pairs.push([
      (await job("repeats", small, "ours", SMALL)).again,
      (await job("repeats", large, "ours", LARGE)).again,
    ]);
  const [before, after] = pairs.sort((a, b) => a[1] / a[0] - b[1] / b[0])[2]!;
  others.push([
    "Balance on 100,000 lines, and on 1,000,000",
    `${ms(before)}, ${ms(after)} (${figure(after / before)}×)`,
  ]);
}

async function datesAndPages(books: Books): Promise<void> {
  const rounds = await inRounds(5, (name) => job("reads", books[name], name, LARGE));
  compareTimes("Balance as of a date, Medici's cache off", rounds, ({ dated }) => dated);
  compareTimes("First page of 50 with total, large account", rounds, ({ pageOfParent }) => pageOfParent);
  compareTimes("The same, account named in full", rounds, ({ pageOfAccount }) => pageOfAccount);
  compareTimes("First page of 50 with total, whole book", rounds, ({ pageOfBook }) => pageOfBook);
  others.push([
    "The driver's limit: one `findOne`",
    ms(
      percentile(
        rounds.map(({ ours }) => ours.findOne),
        0.5,
      ),
    ),
  ]);
}

async function wholeBook(ours: string): Promise<void> {
  const reports = await job("reports", ours, LARGE);
  others.push(
    [
      "Trial balance of 1,001 accounts, and a `$group` over the lines",
      `${ms(reports.trialBalance)}, ${ms(reports.group)} (${figure(reports.group / reports.trialBalance)}×)`,
    ],
    [
      "`page()` 1, and 10,000",
      `${ms(reports.firstPage)}, ${ms(reports.latePage)} (${figure(reports.latePage / reports.firstPage)}×)`,
    ],
    ["`verify()`", cost(await job("pass", ours, "verify", LARGE))],
    ["`stream()`", cost(await job("pass", ours, "stream", LARGE))],
    ["`export --format csv`", cost(await exportCsv(ours, 2 * LARGE.entries))],
    ["`rebuild()`", cost(await job("pass", ours, "rebuild", LARGE))],
  );
}

async function laterBalances(books: Books): Promise<void> {
  const entriesAfter = (bursts: number): number => LARGE.entries + 20_000 * bursts;
  const burst = (name: Name, index: number, inTransactions: boolean) =>
    job("later", books[name], name, LARGE, { from: entriesAfter(index), to: entriesAfter(index + 1), inTransactions });
  const rounds = await inRounds(5, (name, round) => burst(name, round, false));
  compareTimes("Balance 20,000 entries later", rounds, ({ settled }) => settled);
  compareTimes("The same, the instant that the burst ends", rounds, ({ atOnce }) => atOnce);
  const swept = await inRounds(1, (name) => burst(name, rounds.length, true));
  compareTimes("The same, written in callers' transactions", swept, ({ settled }) => settled);
}

async function reads(books: Books, small: string): Promise<void> {
  const { ours, medici } = books;
  await job("load", small, SMALL, 1000);
  const loaded = await job("load", ours, LARGE, 1000);
  const bulk = await job("bulkInsert", medici, LARGE, 0, LARGE.entries);
  const bytes = [
    await job("bytesPerEntry", ours, "ours", LARGE.entries),
    await job("bytesPerEntry", medici, "medici", LARGE.entries),
  ];
  others.push(
    ["Loading 1,000,000 lines with 1,000 callers", cost(loaded)],
    ["Bytes on disk per entry, with indexes: ours, Medici's", bytes.map(figure).join(", ")],
    [
      "The driver's limit: `insertMany` in bulk, with no transaction",
      `${figure(perSecond({ ...LARGE, ...bulk }))} entries/s`,
    ],
  );
  await firstBalances(books);
  await repeatedBalances(books);
  await datesAndPages(books);
  await growth(ours, small);
  await wholeBook(ours);
  await laterBalances(books);
}

/** A book that Medici wrote, opened for the first time. */
async function adoption(uri: string): Promise<void> {
  await job("bulkInsert", uri, LARGE, 0, LARGE.entries);
  const { first, seconds, after } = await job("adopt", uri, LARGE);
  others.push([
    "A Medici book: first balance, time to become fast, balance then",
    `${ms(first)}, ${figure(seconds)} s, ${ms(after)}`,
  ]);
}

async function manyAccounts(uri: string): Promise<void> {
  const loaded = await job("load", uri, WIDE, 1000);
  const [{ again: balance }, { trialBalance }] = [
    await job("repeats", uri, "ours", WIDE),
    await job("reports", uri, WIDE),
  ];
  others.push([
    "100,000 accounts: loading, balance, trial balance",
    `${figure(perSecond(loaded))} entries/s, ${ms(balance)}, ${ms(trialBalance)}`,
  ]);
}

const { values, positionals } = parseArgs({ options: { "update-docs": { type: "boolean" } }, allowPositionals: true });
const parts = {
  writes,
  limits,
  reads: () => inDatabase((ours) => inDatabase((medici) => inDatabase((small) => reads({ ours, medici }, small)))),
  accounts: () => inDatabase(manyAccounts),
  adoption: () => inDatabase(adoption),
};
try {
  for (const [name, part] of Object.entries(parts))
    if (positionals.length === 0 || positionals.includes(name)) await part();
} finally {
  await stop();
}
const figures = [
  `MongoDB ${serverVersion} and Node.js ${process.versions.node} share ${cpus().length} cores (${cpus()[0]?.model.trim()}).`,
  comparisonTable("Entries a second (p50 / p99 in ms)", rates),
  comparisonTable("Milliseconds, on 1,000,000 lines", times),
  table(["Other figures, with peak resident memory", "Result"], others),
].join("\n\n");
console.log(figures);
if (values["update-docs"] && positionals.length === 0) await updateDocs(figures, chart([...rates, ...times]));
