// Reports, and passes over a whole book.
import { open } from "./libraries.js";
import { median, peakMegabytes, timed } from "./timing.js";
import { BOOK, check, expected, type History, HOT, sale } from "./workload.js";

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

export async function shallowReports(uri: string, history: History): Promise<Record<string, number>> {
  const { book } = await open("ours", uri, { limited: true });
  const turnover = -expected(history, history.entries).balance;
  return {
    "A trial balance at depth 2": await median(
      30,
      () => book.trialBalance({}, { depth: 2 }),
      ({ rows, debit }) => check("Trial balance", { rows: rows.length, debit }, { rows: 2, debit: turnover }),
    ),
  };
}

/** One pass over the whole book, for its time and memory. */
export async function pass(
  uri: string,
  work: "verify" | "rebuild",
  history: History,
): Promise<{ seconds: number; megabytes: number }> {
  const { book } = await open("ours", uri);
  const [milliseconds] = await timed(async () => {
    if (work === "rebuild") await book.rebuild();
    else check("verify", { ...(await book.verify()) }, { ok: 1, transactions: 2 * history.entries });
  });
  return { seconds: milliseconds / 1000, megabytes: peakMegabytes() };
}

/** Opens a book that Medici wrote: the time until its totals are made, and a balance and a `findOne` straight after. */
export async function adopt(uri: string, history: History): Promise<Record<"seconds" | "balance" | "findOne", number>> {
  const { book, db, caughtUp } = await open("ours", uri, { setUp: false });
  const wanted = expected(history, history.entries);
  const read = () => book.balance({ account: HOT });
  const [milliseconds] = await timed(async () => {
    check("First balance", await read(), wanted);
    await caughtUp();
  });
  const journals = db.collection("medici_journals");
  const { _id } = (await journals.findOne())!;
  return {
    seconds: milliseconds / 1000,
    balance: await median(100, read, (answer) => check("Balance", answer, wanted)),
    findOne: await median(
      100,
      () => journals.findOne({ _id }),
      (journal) => check("findOne", { found: journal !== null }, { found: 1 }),
    ),
  };
}

/** Reconciles the whole book's wallet lines, by their journals, with as many records again that the book lacks. */
export async function reconciling(uri: string, history: History): Promise<{ seconds: number; megabytes: number }> {
  const { book } = await open("ours", uri);
  async function* records(): AsyncGenerator<{ reference: string; amount: number }> {
    for (let index = 0; index < history.entries; index++) {
      yield { reference: `Sale ${index}`, amount: sale(history, index).cents / 100 };
      yield { reference: `Payout ${index}`, amount: 1 };
    }
  }
  const [milliseconds, { matched, differences }] = await timed(() =>
    book.reconcile({ account: "Liabilities" }, records(), { by: "_journal.memo" }),
  );
  check(
    "reconcile",
    { matched, differences: differences.length },
    { matched: history.entries, differences: history.entries },
  );
  return { seconds: milliseconds / 1000, megabytes: peakMegabytes() };
}
