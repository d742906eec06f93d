import { setTimeout as sleep } from "node:timers/promises";
import { entryFor, insertAsMedici, type Name, open } from "./libraries.js";
import { closedLoop, peakMegabytes, percentile, timed } from "./timing.js";
import { check, expected, type History, HOT, sale } from "./workload.js";

export interface Rate {
  entries: number;
  seconds: number;
  p50: number;
  p99: number;
}

/** Dated within a day, as live writes are. */
const LIVE: History = { entries: 1e9, wallets: 1000 };

function rate(latencies: number[], start: number): Rate {
  return {
    entries: latencies.length,
    seconds: (Date.now() - start) / 1000,
    p50: percentile(latencies, 0.5),
    p99: percentile(latencies, 0.99),
  };
}

export async function commits(
  uri: string,
  name: Name,
  options: {
    callers: number;
    seconds: number;
    inTransactions?: boolean;
    shared?: { startAt: number; writers: number };
  },
): Promise<Rate> {
  const { Book, book, mongoTransaction, caughtUp, slack } = await open(name, uri);
  const commitTo = (target: typeof book) => (index: number) => {
    const entry = () => entryFor(target, sale(LIVE, index));
    return options.inTransactions ? mongoTransaction((session) => entry().commit({ session })) : entry().commit();
  };
  const warmUntil = Date.now() + 1000;
  await closedLoop(options.callers, () => Date.now() < warmUntil, commitTo(new Book("Warm-up")));
  await sleep(Math.max(1000, (options.shared?.startAt ?? 0) - Date.now()));

  const start = Date.now();
  const latencies = await closedLoop(
    options.callers,
    () => Date.now() < start + options.seconds * 1000,
    commitTo(book),
  );
  await caughtUp(options.shared?.writers);
  const result = rate(latencies, start);
  if (!options.shared)
    check("After commits", await book.balance({ account: HOT }), expected(LIVE, result.entries), slack);
  return result;
}

/** Checks a book that several processes each wrote the first `counts[n]` entries to. */
export async function checkShared(uri: string, name: Name, counts: number[]): Promise<void> {
  const { book } = await open(name, uri);
  const parts = counts.map((count) => expected(LIVE, count));
  const sum = (key: "balance" | "notes"): number => parts.reduce((total, part) => total + part[key], 0);
  check(
    "After commits from several processes",
    await book.balance({ account: HOT }),
    { balance: sum("balance"), notes: sum("notes") },
    1e-4,
  );
}

/** The driver's limit: lines and journals by `insertMany` in thousands, with no transaction and Medici's indexes. */
export async function bulkInsert(
  uri: string,
  history: History,
  from: number,
  to: number,
): Promise<{ seconds: number }> {
  const { db } = await open("medici", uri);
  const [milliseconds] = await timed(() =>
    closedLoop(
      2,
      (batch) => from + batch * 1000 < to,
      (batch) => insertAsMedici(db, history, from + batch * 1000, Math.min(to, from + batch * 1000 + 1000)),
    ),
  );
  return { seconds: milliseconds / 1000 };
}

export async function load(uri: string, history: History, callers: number): Promise<Rate & { megabytes: number }> {
  const { book, caughtUp } = await open("ours", uri);
  const start = Date.now();
  const latencies = await closedLoop(
    callers,
    (index) => index < history.entries,
    (index) => entryFor(book, sale(history, index)).commit(),
  );
  await caughtUp();
  const result = { ...rate(latencies, start), megabytes: peakMegabytes() };
  check("After loading", await book.balance({ account: HOT }), expected(history, history.entries));
  return result;
}

/** Callers spend 1 at a time from wallets that hold `funds` each, until time is up. Medici uses its write-lock recipe. */
export async function spend(
  uri: string,
  name: Name,
  options: { wallets: number; funds: number; seconds: number },
): Promise<Rate & { refused: number }> {
  const { book, mongoTransaction, caughtUp } = await open(name, uri, { limited: true });
  const wallets = Array.from({ length: options.wallets }, (_, index) => `Liabilities:Wallets:${index}`);
  const move = (from: string, to: string, amount: number) =>
    book.entry("Move").debit(from, amount, { channel: "web" }).credit(to, amount, { channel: "web" });
  await closedLoop(
    32,
    (index) => index < wallets.length,
    (index) => move(HOT, wallets[index]!, options.funds).commit(),
  );
  const byRecipe = (account: string): Promise<void> =>
    mongoTransaction(async (session) => {
      await move(account, HOT, 1).commit({ session });
      if ((await book.balance({ account }, { session })).balance < 0) throw new RangeError("Overdrawn");
      await book.writelockAccounts([account], { session });
    });
  let refused = 0;
  const attempt = (account: string): Promise<unknown> =>
    (name === "ours" ? move(account, HOT, 1).commit() : byRecipe(account)).catch((error: Error) => {
      if (error.name !== "BalanceLimitError" && !(error instanceof RangeError)) throw error;
      refused++;
    });

  const start = Date.now();
  const latencies = await closedLoop(
    64,
    () => Date.now() < start + options.seconds * 1000,
    (index) => attempt(wallets[(index * 7919) % wallets.length]!),
  );
  await caughtUp();
  const result = { ...rate(latencies, start), refused };
  const lines = await book.ledger({ account: "Liabilities" });
  const balances = new Map<string, number>();
  for (const { accounts, credit, debit } of lines.results)
    balances.set(accounts, (balances.get(accounts) ?? 0) + credit - debit);
  const overdrawn = [...balances.values()].filter((balance) => balance < 0).length;
  check(
    "After spending",
    { overdrawn, lines: lines.total },
    { overdrawn: 0, lines: wallets.length + result.entries - refused },
  );
  return result;
}
