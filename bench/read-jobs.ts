import { entryFor, type Library, type Name, open } from "./libraries.js";
import { median, peakMegabytes, percentile, timed } from "./timing.js";
import { asOf, BOOK, check, expected, type History, HOT, HOT_PARENT, sale, type Sale } from "./workload.js";

export interface Beside {
  balance: number;
  findOne: number;
}

async function again(
  { book, slack, caughtUp }: Library,
  history: History,
  filter: object,
  keep?: (sale: Sale) => boolean,
): Promise<number> {
  const wanted = expected(history, history.entries, keep);
  const read = () => book.balance({ account: HOT, ...filter });
  await read();
  await caughtUp();
  for (let turn = 0; turn < 100; turn++) await read();
  return median(500, read, (answer) => check(`Balance by ${JSON.stringify(filter)}`, answer, wanted, slack));
}

/** Balances that have been asked for before. */
export async function repeats(uri: string, name: Name, history: History): Promise<Record<"again" | "field", number>> {
  const library = await open(name, uri);
  return {
    field: await again(library, history, { channel: "pos" }, ({ channel }) => channel === "pos"),
    again: await again(library, history, {}),
  };
}

export async function reads(uri: string, name: Name, history: History): Promise<Record<"dated" | "page", number>> {
  const { Book, book, slack } = await open(name, uri);
  const { entries } = history;
  const dated = Array.from({ length: 20 }, (_, turn) => expected(history, entries, ({ date }) => date <= asOf(turn)));
  // With its cache on, Medici answers a dated balance wrongly.
  const uncached = name === "medici" ? new Book(BOOK, { balanceSnapshotSec: 0 }) : book;
  const firstPage = (query: object, total: number) =>
    median(
      1000,
      () => book.ledger({ ...query, perPage: 50 }),
      ({ results, ...page }) =>
        check(
          "First page",
          { ...page, rows: results.length, newest: results[0]!.datetime },
          { total, rows: 50, newest: sale(history, entries - 1).date.getTime() },
        ),
    );
  return {
    dated: await median(
      200,
      (turn) => uncached.balance({ account: HOT, end_date: asOf(turn % 20) }),
      (answer, turn) => check("Dated balance", answer, dated[turn % 20]!, slack),
    ),
    page: await firstPage({ account: HOT_PARENT }, entries),
  };
}

/** A balance's time, and that of a `findOne` by id made straight after it, over `turns` turns. */
async function besideFindOne(
  { book, db }: Library,
  turns: number,
  before: (turn: number) => Promise<Record<string, number>>,
): Promise<Beside> {
  const journals = db.collection("medici_journals");
  const { _id } = (await journals.findOne())!;
  const [balances, finds]: number[][] = [[], []];
  for (let turn = 0; turn < turns; turn++) {
    const wanted = await before(turn);
    const [milliseconds, answer] = await timed(() => book.balance({ account: HOT }));
    check("Balance", answer, wanted);
    balances!.push(milliseconds);
    finds!.push((await timed(() => journals.findOne({ _id })))[0]);
  }
  return { balance: percentile(balances!, 0.5), findOne: percentile(finds!, 0.5) };
}

export async function afterCommit(uri: string, history: History): Promise<Beside> {
  const library = await open("ours", uri);
  let { balance, notes } = expected(history, history.entries);
  return besideFindOne(library, 500, async () => {
    const next = sale(history, notes);
    await entryFor(library.book, next).commit();
    [balance, notes] = [Math.round(balance * 100 - next.cents) / 100, notes + 1];
    return { balance, notes };
  });
}

/** Twelve months of every wallet, from `balances` and from a `$group` over the lines. */
export async function months(uri: string, timeZone: string): Promise<{ ours: number; group: number }> {
  const { book, db } = await open("ours", uri, { timeZone });
  const query = { account: "Liabilities", start_date: "2024", end_date: "2024" };
  const $match = await book.filter(query);
  const _id = {
    account: "$accounts",
    month: { $dateToString: { date: "$datetime", format: "%Y-%m", timezone: timeZone } },
  };
  const $group = { _id, debit: { $sum: "$debit" }, credit: { $sum: "$credit" }, notes: { $sum: 1 } };
  const totalsOf = (rows: { credit: number; notes: number }[]): Record<string, number> => ({
    rows: rows.length,
    notes: rows.reduce((sum, { notes }) => sum + notes, 0),
    cents: rows.reduce((sum, { credit }) => sum + Math.round(credit * 100), 0),
  });
  let wanted = {};
  const scan = () =>
    db
      .collection("medici_transactions")
      .aggregate<{ credit: number; notes: number }>([{ $match }, { $group }])
      .toArray();
  const group = await median(3, scan, (rows) => (wanted = totalsOf(rows)));
  const grouped = () => book.balances(query, { by: ["account"], every: "month" });
  return { ours: await median(9, grouped, (rows) => check("Months", totalsOf(rows), wanted)), group };
}

export async function reports(
  uri: string,
  history: History,
): Promise<Record<"trialBalance" | "group" | "firstPage" | "latePage", number>> {
  const { book, db } = await open("ours", uri);
  await book.trialBalance();
  const turnover = -expected(history, history.entries).balance;
  const rows = history.wallets + 1;
  const $group = { _id: "$accounts", debit: { $sum: "$debit" }, credit: { $sum: "$credit" } };
  const pageAfter = (after: string | null, offset: number) =>
    median(
      300,
      () => book.page({}, { limit: 50, after }),
      ({ results }) =>
        check(
          "Page",
          { rows: results.length, first: results[0]!.datetime },
          { rows: 50, first: sale(history, history.entries - 1 - offset / 2).date.getTime() },
        ),
    );
  // Page 10,000, or the middle one of a shorter book.
  const offset = Math.min(9_999 * 50, history.entries);
  let after: string | null = null;
  for (let seen = 0; seen < offset; seen += 10_000)
    ({ next: after } = await book.page({}, { limit: Math.min(10_000, offset - seen), after }));
  return {
    trialBalance: await median(
      100,
      () => book.trialBalance(),
      (report) =>
        check("Trial balance", { ...report, rows: report.rows.length }, { rows, debit: turnover, credit: turnover }),
    ),
    group: await median(
      5,
      () =>
        db
          .collection("medici_transactions")
          .aggregate([{ $match: { book: BOOK } }, { $group }])
          .toArray(),
      (groups) => check("$group", { rows: groups.length }, { rows }),
    ),
    firstPage: await pageAfter(null, 0),
    latePage: await pageAfter(after, offset),
  };
}

/** One pass over the whole book, for its time and memory. */
export async function pass(
  uri: string,
  work: "verify" | "rebuild" | "stream",
  history: History,
): Promise<Beside & { seconds: number; megabytes: number }> {
  const library = await open("ours", uri);
  const { book } = library;
  const lines = 2 * history.entries;
  const [milliseconds] = await timed(async () => {
    if (work === "rebuild") return book.rebuild();
    if (work === "verify") return check("verify", { ...(await book.verify()) }, { ok: 1, transactions: lines });
    let count = 0;
    for await (const row of book.stream({})) count += Number(row.book === BOOK);
    check("stream", { count }, { count: lines });
  });
  const megabytes = peakMegabytes();
  const wanted = expected(history, history.entries);
  return { seconds: milliseconds / 1000, megabytes, ...(await besideFindOne(library, 100, async () => wanted)) };
}

/** Opens a book that Medici wrote: the time until its totals are made, and a balance straight after. */
export async function adopt(uri: string, history: History): Promise<Beside & { seconds: number }> {
  const library = await open("ours", uri, { setUp: false });
  const wanted = expected(history, history.entries);
  const [milliseconds] = await timed(async () => {
    check("First balance", await library.book.balance({ account: HOT }), wanted);
    await library.caughtUp();
  });
  return { seconds: milliseconds / 1000, ...(await besideFindOne(library, 100, async () => wanted)) };
}
