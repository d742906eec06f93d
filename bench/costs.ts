// The parts that say what one call costs, in milliseconds, beside a yardstick. They run on request.
import type { Card } from "./card-jobs.js";
import { exportCsv, inDatabase, job, moveBook } from "./jobs.js";
import { figure, table } from "./report.js";
import { type History, LARGE } from "./workload.js";

const TINY: History = { entries: 5_000, wallets: 1_000 };
const SMALL: History = { entries: 50_000, wallets: 1_000 };
const WIDE: History = { entries: 100_000, wallets: 100_000 };

type Cost = [call: string, milliseconds: number, yardstick: string, milliseconds: number];
type Pass = [work: string, { seconds: number; megabytes: number }];

function costTable(costs: Cost[]): string {
  const cells = ([call, ours, yardstick, other]: Cost): string[] => [
    call,
    figure(ours),
    yardstick,
    figure(other),
    `${figure(ours / other)}×`,
  ];
  return table(["Call", "Milliseconds", "Yardstick", "Its milliseconds", "Cost"], costs.map(cells));
}

function passTable(passes: Pass[]): string {
  const cells = ([work, { seconds, megabytes }]: Pass): string[] => [work, figure(seconds), figure(megabytes)];
  return table(["Work on 1,000,000 lines", "Seconds", "Peak MB"], passes.map(cells));
}

export async function holds(): Promise<string> {
  const costs: Cost[] = [];
  for (const [many, few] of [
    [1_000, 10],
    [10_000, 1_000],
  ] as const) {
    const piled = await inDatabase((uri) => job("holds", uri, many));
    const yardstick = await inDatabase((uri) => job("holds", uri, few));
    for (const call of ["commit", "available"] as const)
      costs.push([`\`${call}\` with ${figure(many)} open holds`, piled[call], `with ${figure(few)}`, yardstick[call]]);
  }
  const many = await inDatabase((uri) => job("holdPages", uri, 100_000));
  const few = await inDatabase((uri) => job("holdPages", uri, 1_000));
  for (const status of ["open", "captured"] as const)
    costs.push([`A page of ${status} holds, among 100,000 closed ones`, many[status], "among 1,000", few[status]]);
  return costTable(costs);
}

/** Each payment that is timed adds a line to its day, so a day has about fifty more than it starts with. */
export async function caps(): Promise<string> {
  const measure = (card: Card) => inDatabase((uri) => job("card", uri, card));
  const usual = { capped: true, today: 0, earlier: 1_000 };
  const plain = await measure({ ...usual, capped: false });
  const few = await measure(usual);
  const old = await measure({ ...usual, earlier: 100_000 });
  const busy = await measure({ ...usual, today: 1_000 });
  const busier = await measure({ ...usual, today: 10_000 });
  return costTable([
    ["A payment under a daily cap, with 50 lines today", few.commit, "with no cap", plain.commit],
    ["The same, after 100,000 earlier lines", old.commit, "after 1,000", few.commit],
    ["The same, with 1,000 lines today", busy.commit, "with 50", few.commit],
    ["The same, with 10,000 lines today", busier.commit, "with 50", few.commit],
    ["The newest page of a statement, after 100,000 lines", old.page, "after 1,000", few.page],
  ]);
}

export async function moving(): Promise<string> {
  const rows: string[][] = [];
  for (const history of [SMALL, LARGE]) {
    const lines = 2 * history.entries;
    const passes = await inDatabase((uri) => job("load", uri, "ours", history).then(() => moveBook(uri, lines)));
    for (const [name, { seconds, megabytes }] of Object.entries(passes))
      rows.push([
        `\`${name}\``,
        lines.toLocaleString("en"),
        figure(seconds),
        figure((1e6 * seconds) / lines),
        figure(megabytes),
      ]);
  }
  return table(["Command", "Lines", "Seconds", "Microseconds a line", "Peak MB"], rows);
}

export function reconciling(): Promise<string> {
  return inDatabase(async (uri) => {
    await job("load", uri, "ours", LARGE);
    return passTable([["`reconcile` with 1,000,000 records", await job("reconciling", uri, LARGE)]]);
  });
}

/** Reports that show a few rows, and the viewer's search, as the number of wallets and lines grows. */
export async function wallets(): Promise<string> {
  const measure = (history: History) =>
    inDatabase(async (uri) => {
      await job("load", uri, "ours", history);
      return { ...(await job("shallowReports", uri, history)), ...(await job("searches", uri, history)) };
    });
  const many = await measure({ entries: 500_000, wallets: 20_000 });
  const few = await measure({ entries: 5_000, wallets: 200 });
  const calls = Object.keys(many) as (keyof typeof many)[];
  return costTable(
    calls.map((call) => [
      `${call}, with 20,000 wallets and 1,000,000 lines`,
      many[call]!,
      "200 and 10,000",
      few[call]!,
    ]),
  );
}

export async function adopting(): Promise<string> {
  const { balance, findOne, seconds } = await inDatabase(async (uri) => {
    await job("bulkInsert", uri, SMALL);
    return job("adopt", uri, SMALL);
  });
  const call = `A balance just after adopting 100,000 lines of Medici's, which took ${figure(seconds)} s`;
  return costTable([[call, balance, "a `findOne`", findOne]]);
}

async function reportsOn(large: string, wide: string, tiny: string): Promise<string> {
  const loaded = await job("load", large, "ours", LARGE);
  await job("load", wide, "ours", WIDE);
  await job("load", tiny, "ours", TINY);
  const ofLarge = await job("reports", large, LARGE);
  const ofWide = await job("reports", wide, WIDE);
  const costs: Cost[] = [
    ["A trial balance on 1,000,000 lines", ofLarge.trialBalance, "a `$group`", ofLarge.group],
    ["A trial balance of 100,000 accounts", ofWide.trialBalance, "a `$group`", ofWide.group],
    ["`page` 10,000", ofLarge.latePage, "the first", ofLarge.firstPage],
  ];
  for (const zone of ["UTC", "Europe/Berlin"]) {
    const { ours, group } = await job("months", large, zone);
    costs.push([`12 months of 1,000 accounts, in ${zone}`, ours, "a `$group`", group]);
  }
  const pages = await job("pages", large, LARGE);
  const tinyPages = await job("pages", tiny, TINY);
  for (const page of ["tree", "statement", "entries"] as const)
    costs.push([`The viewer's ${page} on 1,000,000 lines`, pages[page], "on 10,000", tinyPages[page]]);
  const passes: Pass[] = [
    ["Loading, with 1,000 callers", loaded],
    ["`verify()`", await job("pass", large, "verify", LARGE)],
    ["`export --format csv`", await exportCsv(large, 2 * LARGE.entries)],
    ["`rebuild()`", await job("pass", large, "rebuild", LARGE)],
  ];
  return `${costTable(costs)}\n\n${passTable(passes)}`;
}

export function reports(): Promise<string> {
  return inDatabase((large) => inDatabase((wide) => inDatabase((tiny) => reportsOn(large, wide, tiny))));
}
