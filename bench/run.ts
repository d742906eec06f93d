// `npm run bench [-- writes|limits|reads] [--update-docs]`: typed-ledger beside Medici, on one server, in one run.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { exportCsv, inDatabase, job, serverVersion, stop } from "./jobs.js";
import type { Name } from "./libraries.js";
import { chart, type Comparison, comparisonTable, figure, table, updateDocs } from "./report.js";
import { percentile } from "./timing.js";
import { HOT } from "./workload.js";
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

/** Takes turns, so that a slow spell of the machine falls on both, and keeps each library's middle round. */
async function compareRates(
  work: string,
  rounds: number,
  measure: (uri: string, name: Name) => Promise<Rate>,
): Promise<void> {
  const all: Record<Name, Rate[]> = { ours: [], medici: [] };
  for (let round = 0; round < rounds; round++) {
    for (const name of ["ours", "medici"] as const) all[name].push(await inDatabase((uri) => measure(uri, name)));
  }
  const [ours, medici] = [all.ours, all.medici].map(
    (each) => each.sort((a, b) => perSecond(a) - perSecond(b))[rounds >> 1]!,
  ) as [Rate, Rate];
  const text = (rate: Rate): string => `${figure(perSecond(rate))} (${figure(rate.p50)} / ${figure(rate.p99)})`;
  rates.push({ work, ours: text(ours), medici: text(medici), ratio: perSecond(ours) / perSecond(medici) });
}

function compareTimes(work: string, ours: number, medici: number): void {
  times.push({ work, ours: figure(ours), medici: figure(medici), ratio: medici / ours });
}

async function writes(): Promise<void> {
  await compareRates("Commits, 1 caller", 3, (uri, name) => job("commits", uri, name, { callers: 1, seconds: 10 }));
  await compareRates("Commits, 64 callers", 3, (uri, name) => job("commits", uri, name, { callers: 64, seconds: 10 }));
  await compareRates("Commits, 1,000 callers", 5, (uri, name) =>
    job("commits", uri, name, { callers: 1000, seconds: name === "ours" ? 20 : 10 }),
  );
  await compareRates("Commits in callers' transactions", 3, (uri, name) =>
    job("commits", uri, name, { callers: 1, seconds: 10, inTransactions: true }),
  );
  await compareRates("Commits, 4 processes of 1 caller", 1, async (uri, name) => {
    const options = { callers: 1, seconds: 10, startAt: Date.now() + 6000 };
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

async function firstBalances(ours: string, medici: string): Promise<void> {
  const first = async (uri: string, name: Name, account: string, warm: boolean): Promise<number> => {
    const samples: number[] = [];
    while (samples.length < (name === "ours" ? 7 : 3))
      samples.push(await job("firstBalance", uri, name, LARGE, account, warm));
    return percentile(samples, 0.5);
  };
  const theirs = await first(medici, "medici", "Assets:Bank", false);
  compareTimes("Balance, first call of a new process", await first(ours, "ours", "Assets:Bank", false), theirs);
  compareTimes("The same, after calls on another book", await first(ours, "ours", "Assets:Bank", true), theirs);
  compareTimes(
    "First call, account named in full",
    await first(ours, "ours", HOT, false),
    await first(medici, "medici", HOT, false),
  );
}

async function repeatedBalances(ours: string, medici: string): Promise<void> {
  const rounds = await inDatabase(async (small) => {
    await job("load", small, SMALL, 1000);
    const round = async () => ({
      ours: await job("repeats", ours, "ours", LARGE),
      medici: await job("repeats", medici, "medici", LARGE),
      small: await job("repeats", small, "ours", SMALL),
    });
    return [await round(), await round(), await round()];
  });
  const middle = (book: "ours" | "medici" | "small", row: "again" | "field" | "meta"): number =>
    percentile(
      rounds.map((round) => round[book][row]),
      0.5,
    );
  const works = {
    again: "Balance again, nothing written since",
    field: "Balance by a custom field, again",
    meta: "Balance by a meta key, again",
  };
  for (const row of ["again", "field", "meta"] as const)
    compareTimes(works[row], middle("ours", row), middle("medici", row));
  const [small, large] = [middle("small", "again"), middle("ours", "again")];
  others.push(["Balance on 100,000 lines, and on 1,000,000", `${ms(small)}, ${ms(large)} (${figure(large / small)}×)`]);
}

async function reads(ours: string, medici: string): Promise<void> {
  const loaded = await job("load", ours, LARGE, 1000);
  const bulk = await job("bulkInsert", medici, LARGE, 0, LARGE.entries);
  const bytes = [
    await job("bytesPerEntry", ours, "ours", LARGE.entries),
    await job("bytesPerEntry", medici, "medici", LARGE.entries),
  ];
  await firstBalances(ours, medici);
  await repeatedBalances(ours, medici);
  const [a, b] = [await job("reads", ours, "ours", LARGE), await job("reads", medici, "medici", LARGE)];
  compareTimes("Balance as of a date, Medici's cache off", a.dated, b.dated);
  compareTimes("First page of 50 with total, large account", a.pageOfAccount, b.pageOfAccount);
  compareTimes("First page of 50 with total, whole book", a.pageOfBook, b.pageOfBook);

  const reports = await job("reports", ours, LARGE);
  others.push(
    ["Loading 1,000,000 lines with 1,000 callers", cost(loaded)],
    ["Bytes on disk per entry, with indexes: ours, Medici's", bytes.map(figure).join(", ")],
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
    [
      "The driver's limit: `insertMany` in bulk, with no transaction",
      `${figure(perSecond({ ...LARGE, ...bulk }))} entries/s`,
    ],
    ["The driver's limit: one `findOne`", ms(a.findOne)],
  );

  const [later, theirs] = [await job("later", ours, "ours", LARGE), await job("later", medici, "medici", LARGE)];
  compareTimes("Balance 20,000 entries later, once folded", later.settled, theirs.settled);
  compareTimes("The same, the instant that the burst ends", later.atOnce, theirs.atOnce);
  const adopted = await job("adopt", medici, LARGE, LARGE.entries + 20_000);
  others.push([
    "A Medici book: first balance, time to become fast, balance then",
    `${ms(adopted.first)}, ${figure(adopted.seconds)} s, ${ms(adopted.after)}`,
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
  reads: () => inDatabase((ours) => inDatabase((medici) => reads(ours, medici))).then(() => inDatabase(manyAccounts)),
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
