// The checks of `doctor --write`. Each tries one guarantee through the public API, in a book of its own.
import { setTimeout as sleep } from "node:timers/promises";
import { HOW_TO_GET_A_REPLICA_SET, isLedgerError } from "../../internal.js";
import { type Check, ensure } from "./check.js";
import { noticeMsOf } from "./inspections.js";
import type { Trial, TrialLedger } from "./trial.js";

type TrialBook = InstanceType<TrialLedger["Book"]>;
type TrialEntry = ReturnType<TrialBook["entry"]>;

/** A sharded cluster holds an event back until every shard has passed it, which takes an idle shard up to 20 seconds. */
const WATCH_MS = { replicaSet: 10_000, sharded: 30_000 };

function booksOf({ ledgers, bookPrefix }: Trial, name: string): [TrialBook, TrialBook, ...TrialBook[]] {
  return ledgers.map(({ Book }) => new Book(bookPrefix + name)) as [TrialBook, TrialBook];
}

function sale(book: TrialBook, amount: number, date?: string): TrialEntry {
  return book.entry("Sale", date).transfer({ debit: "Bank", credit: "Sales" }, amount);
}

async function balanceOf(book: TrialBook, account: "Sales" | "Wallet"): Promise<number> {
  return Number((await book.balance({ account })).balance);
}

/** Resolves to whether a write was refused with one kind of error. Any other error is thrown. */
function isRefused(write: Promise<unknown>, name: string): Promise<boolean> {
  return write.then(
    () => false,
    (error: unknown) => (isLedgerError(error) && error.name === name) || Promise.reject(error),
  );
}

/** As `Promise.all`, but a failure waits for the other writes too. */
async function allOf<T>(writes: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(writes);
  return Promise.all(writes);
}

async function proveAtomicity(trial: Trial): Promise<string> {
  const [book] = booksOf(trial, "Atomicity");
  const { commitAll } = trial.ledgers[0]!;
  await commitAll([sale(book, 1)]);
  // The collection's validator makes the server refuse the last of these four lines.
  const refused = book.entry("Refused").debit("Bank", 1).credit("Sales", 1, { refused: true });
  const [outcome] = await Promise.allSettled([commitAll([sale(book, 1), refused])]);
  const filter = { book: book.name };
  const lines = await trial.collection("transactions").countDocuments(filter);
  const journals = await trial.collection("journals").countDocuments(filter);
  ensure(outcome.status === "rejected", "The server took a line that its validator forbids.");
  ensure(lines === 2 && journals === 1, `A write that failed left ${lines - 2} lines and ${journals - 1} journals.`);
  return "A write that the server refused half way stored nothing.";
}

async function proveRace(trial: Trial): Promise<string> {
  const books = booksOf(trial, "Race");
  const [book] = books;
  const rounds = 5;
  // In each round the wallet has enough for one of the spenders.
  for (let round = 0; round < rounds; round++) {
    await book.entry("Top-up").transfer({ debit: "Bank", credit: "Wallet" }, 1).commit();
    const spends = books.map((each) => each.entry("Spend").transfer({ debit: "Wallet", credit: "Sales" }, 1).commit());
    const refusals = await allOf(spends.map((spend) => isRefused(spend, "BalanceLimitError")));
    const paid = refusals.filter((refused) => !refused).length;
    const left = await balanceOf(book, "Wallet");
    ensure(paid === 1 && left === 0, `A wallet with 1 paid ${paid}, and has ${left} left.`);
  }
  return `${books.length} connections raced for a wallet's last coin ${rounds} times, and one got it each time.`;
}

async function proveKey(trial: Trial): Promise<string> {
  const books = booksOf(trial, "Key");
  const [book] = books;
  const key = { idempotencyKey: "payment" };
  const journals = await allOf(books.map((each) => sale(each, 5).commit(key)));
  const stored = await trial.collection("journals").countDocuments({ book: book.name });
  ensure(
    stored === 1 && journals.every(({ _id }) => _id.equals(journals[0]!._id)),
    `One key stored ${stored} entries.`,
  );
  ensure(await isRefused(sale(book, 6).commit(key), "IdempotencyConflictError"), "A used key took other content.");
  return `${books.length} connections sent one key at once, and one entry was stored.`;
}

async function proveRouters(trial: Trial): Promise<string> {
  const books = booksOf(trial, "Routers");
  const rounds = 2 * books.length;
  for (let round = 1; round <= rounds; round++) {
    await sale(books[round % books.length]!, 1).commit();
    const seen = await balanceOf(books[(round + 1) % books.length]!, "Sales");
    ensure(seen === round, `A balance of ${round} read as ${seen} on another connection.`);
  }
  const routers = trial.addresses.length > 1 ? `through ${trial.addresses.length} routers` : "at one address";
  return `${rounds} commits showed at once on another connection, ${routers}.`;
}

async function proveEdit(trial: Trial): Promise<string> {
  const [book] = booksOf(trial, "Edit");
  const { _id } = await sale(book, 5).commit();
  await sale(book, 2).commit();
  await book.rebuild();
  const before = await balanceOf(book, "Sales");
  ensure(before === 7, `A balance of 7 read as ${before}.`);
  await trial.collection("transactions").updateOne({ _journal: _id, accounts: "Sales" }, { $inc: { credit: 1 } });
  const editedAt = Date.now();
  const mostMs = noticeMsOf(trial.store);
  for (;;) {
    const waitedMs = Date.now() - editedAt;
    if ((await balanceOf(book, "Sales")) === 8)
      return `An edit by hand showed after ${(waitedMs / 1000).toFixed(1)} s.`;
    ensure(waitedMs < mostMs, `An edit by hand did not show within ${mostMs / 1000} s.`);
    await sleep(250, undefined, { signal: trial.signal });
  }
}

async function proveClosing(trial: Trial): Promise<string> {
  const [book, other] = booksOf(trial, "Closing");
  await sale(other, 5, "2020-01-10").commit();
  const { lines } = await book.close("2020-01");
  ensure(lines === 2, `The seal counted ${lines} of 2 lines.`);
  ensure(await isRefused(sale(other, 1, "2020-01-20").commit(), "PeriodClosedError"), "A closed period took an entry.");
  const [problem] = (await other.verify()).problems;
  ensure(problem === undefined, `verify() found a problem: ${problem?.message}`);
  return "A closed period refused an entry from another connection, and its seal holds.";
}

async function proveWatch(trial: Trial): Promise<string> {
  const [book, other] = booksOf(trial, "Watch");
  const signal = AbortSignal.timeout(trial.topology === "sharded" ? WATCH_MS.sharded : WATCH_MS.replicaSet);
  const firstOf = async <T>(feed: AsyncIterable<T>): Promise<T | undefined> => {
    for await (const entry of feed) return entry;
    return undefined;
  };
  const feed = book.watch({ signal });
  // Both are committed first, so that the server's delay is waited for only once.
  const sold = await sale(book, 1).commit();
  const missed = await sale(book, 2).commit();
  const first = await firstOf(feed);
  ensure(first?.journal._id.equals(sold._id) === true, "A new entry was not delivered.");
  const second = await firstOf(other.watch({ after: first.cursor, signal }));
  ensure(second?.journal._id.equals(missed._id) === true, "A feed did not resume with the next entry.");
  return "A feed delivered an entry, and another connection resumed from its cursor.";
}

const NEEDS_TRANSACTIONS =
  "Fix the checks above first. If they pass, this server's transactions do not work as MongoDB's do, so keep no money on it.";
const NEEDS_STREAMS = "Give the user the changeStream privilege, and check that the server has change streams.";

export function proofs(trial: Trial): Check[] {
  const routers = { name: "routers", run: () => proveRouters(trial), cure: NEEDS_TRANSACTIONS };
  const checks: Check[] = [
    ...(trial.topology === "sharded" ? [routers] : []),
    { name: "atomicity", run: () => proveAtomicity(trial), cure: NEEDS_TRANSACTIONS },
    { name: "race", run: () => proveRace(trial), cure: NEEDS_TRANSACTIONS },
    { name: "key", run: () => proveKey(trial), cure: NEEDS_TRANSACTIONS },
    { name: "closing", run: () => proveClosing(trial), cure: NEEDS_TRANSACTIONS },
    { name: "watch", run: () => proveWatch(trial), cure: NEEDS_STREAMS },
    { name: "edit", run: () => proveEdit(trial), cure: `${NEEDS_STREAMS} Until then, call rebuild() after each edit.` },
  ];
  return trial.topology === "standalone"
    ? checks.map((check) => ({ ...check, cure: HOW_TO_GET_A_REPLICA_SET }))
    : checks;
}
