import { entryFor, insertAsMedici, type Library, type Name, open } from "./libraries.js";
import { closedLoop, median, peakMegabytes, timed } from "./timing.js";
import { asOf, BOOK, check, expected, type History, HOT, HOT_PARENT, sale, type Sale } from "./workload.js";

/** The first balance of a new process. */
export async function firstBalance(uri: string, name: Name, history: History, account: string): Promise<number> {
  const { book, db, slack } = await open(name, uri);
  await db.collection("medici_balances").deleteMany({});
  const [milliseconds, answer] = await timed(() => book.balance({ account }));
  check("First balance", answer, expected(history, history.entries), slack);
  return milliseconds;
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
  for (let turn = 0; turn < 200; turn++) await read();
  return median(500, read, (answer) => check(`Balance by ${JSON.stringify(filter)}`, answer, wanted, slack));
}

/** Balances that have been asked for before. */
export async function repeats(
  uri: string,
  name: Name,
  history: History,
): Promise<Record<"again" | "field" | "meta", number>> {
  const library = await open(name, uri);
  return {
    field: await again(library, history, { channel: "pos" }, ({ channel }) => channel === "pos"),
    meta: await again(library, history, { client: "client-3" }, ({ client }) => client === "client-3"),
    again: await again(library, history, {}),
  };
}

export async function reads(
  uri: string,
  name: Name,
  history: History,
): Promise<Record<"dated" | "pageOfParent" | "pageOfAccount" | "pageOfBook" | "findOne", number>> {
  const { Book, book, db, slack } = await open(name, uri);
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
  const { _id } = (await db.collection("medici_journals").findOne())!;
  return {
    dated: await median(
      200,
      (turn) => uncached.balance({ account: HOT, end_date: asOf(turn % 20) }),
      (answer, turn) => check("Dated balance", answer, dated[turn % 20]!, slack),
    ),
    pageOfParent: await firstPage({ account: HOT_PARENT }, entries),
    pageOfAccount: await firstPage({ account: HOT }, entries),
    pageOfBook: await firstPage({}, 2 * entries),
    findOne: await median(
      1000,
      () => db.collection("medici_journals").findOne({ _id }),
      (found) => check("findOne", { found: found !== null }, { found: 1 }),
    ),
  };
}

/** Reads a balance, adds entries `from` to `to`, and times it: straight after the last, and once background work is done. */
export async function later(
  uri: string,
  name: Name,
  history: History,
  { from, to, inTransactions }: { from: number; to: number; inTransactions: boolean },
): Promise<{ atOnce: number; settled: number }> {
  const { book, db, slack, caughtUp, mongoTransaction } = await open(name, uri);
  const wanted = expected(history, to);
  const read = () => book.balance({ account: HOT });
  const verify = (answer: Record<string, unknown>): void => check("Later balance", answer, wanted, slack);
  const commit = (index: number): Promise<unknown> => {
    const entry = entryFor(book, sale(history, from + index));
    return inTransactions ? mongoTransaction((session) => entry.commit({ session })) : entry.commit();
  };
  await db.collection("medici_balances").deleteMany({});
  await read();
  if (name === "medici") await insertAsMedici(db, history, from, to);
  else await closedLoop(64, (index) => from + index < to, commit);
  const atOnce = await median(1, read, verify);
  await caughtUp();
  return { atOnce, settled: await median(300, read, verify) };
}

export async function reports(
  uri: string,
  history: History,
): Promise<Record<"trialBalance" | "group" | "firstPage" | "latePage", number>> {
  const { book, db } = await open("ours", uri);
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
): Promise<{ seconds: number; megabytes: number }> {
  const { book } = await open("ours", uri);
  const lines = 2 * history.entries;
  const [milliseconds] = await timed(async () => {
    if (work === "rebuild") return book.rebuild();
    if (work === "verify") return check("verify", { ...(await book.verify()) }, { ok: 1, transactions: lines });
    let count = 0;
    for await (const row of book.stream({})) count += Number(row.book === BOOK);
    check("stream", { count }, { count: lines });
  });
  const megabytes = peakMegabytes();
  check(`After ${work}`, await book.balance({ account: HOT }), expected(history, history.entries));
  return { seconds: milliseconds / 1000, megabytes };
}

/** Opens a book that Medici wrote: the first answer, the time until it is fast, and the answer then. */
export async function adopt(uri: string, history: History): Promise<{ first: number; seconds: number; after: number }> {
  const { book, caughtUp } = await open("ours", uri, { setUp: false });
  const wanted = expected(history, history.entries);
  const balance = (most: number) =>
    median(
      most,
      () => book.balance({ account: HOT }),
      (answer) => check("Adopted balance", answer, wanted),
    );
  const start = Date.now();
  const first = await balance(1);
  await caughtUp();
  return { first, seconds: (Date.now() - start) / 1000, after: await balance(300) };
}

/** Bytes on disk for each entry, indexes and derived data included. */
export async function bytesPerEntry(uri: string, name: Name, entries: number): Promise<number> {
  const { db } = await open(name, uri);
  await db.admin().command({ fsync: 1 });
  const stats = await db.command({ dbStats: 1, freeStorage: 1 });
  return (stats.storageSize + stats.indexSize - stats.totalFreeStorageSize) / entries;
}
