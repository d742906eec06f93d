import { randomUUID } from "node:crypto";
import { entryFor, insertAsMedici, type Name, open } from "./libraries.js";
import { closedLoop, peakMegabytes, timed } from "./timing.js";
import { BOOK, check, expected, type History, HOT, sale } from "./workload.js";

/** Dated within a day, as live writes are. */
const LIVE: History = { entries: 1e9, wallets: 1000 };

/** How many entries this process has committed in its turns. */
let committed = 0;

export interface Commits {
  callers: number;
  /** Whether each has an idempotency key. Medici has no keys. */
  keyed?: boolean;
  /** Whether each caller then sets a flag on its entry's lines, as an app does at settlement. */
  settling?: boolean;
}

/** Commits for `turnMs`, and resolves to the entries a second. The clock runs until the totals have caught up. */
export async function commits(
  uri: string,
  name: Name,
  { callers, keyed, settling }: Commits,
  turnMs: number,
): Promise<number> {
  const { Book, book, models, caughtUp, slack } = await open(name, uri);
  const commit = async (): Promise<void> => {
    const options = keyed && name !== "medici" ? { idempotencyKey: randomUUID() } : {};
    const { _id } = await entryFor(book, sale(LIVE, committed++)).commit(options);
    if (settling) await models.Transaction.updateMany({ _journal: _id }, { settled: true });
  };
  const start = Date.now();
  const entries = await closedLoop(callers, () => Date.now() < start + turnMs, commit);
  await caughtUp();
  const seconds = (Date.now() - start) / 1000;
  // Medici's cache can miss a line.
  const checked = name === "medici" ? new Book(BOOK, { balanceSnapshotSec: 0 }) : book;
  check("After commits", await checked.balance({ account: HOT }), expected(LIVE, committed), slack);
  return entries / seconds;
}

/** Fills a book as Medici would have, by `insertMany` in thousands. */
export async function bulkInsert(uri: string, history: History): Promise<void> {
  const { db } = await open("medici", uri);
  await closedLoop(
    2,
    (batch) => batch * 1000 < history.entries,
    (batch) => insertAsMedici(db, history, batch * 1000, Math.min(history.entries, batch * 1000 + 1000)),
  );
}

export async function load(uri: string, name: Name, history: History): Promise<{ seconds: number; megabytes: number }> {
  const { book, caughtUp } = await open(name, uri);
  const [milliseconds] = await timed(async () => {
    await closedLoop(
      1000,
      (index) => index < history.entries,
      (index) => entryFor(book, sale(history, index)).commit(),
    );
    await caughtUp();
  });
  const megabytes = peakMegabytes();
  check("After loading", await book.balance({ account: HOT }), expected(history, history.entries));
  return { seconds: milliseconds / 1000, megabytes };
}
