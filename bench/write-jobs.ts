import { entryFor, insertAsMedici, type Name, open } from "./libraries.js";
import { closedLoop, median, peakMegabytes, rate, type Rate, timed } from "./timing.js";
import { check, expected, type History, HOT, sale } from "./workload.js";

/** Dated within a day, as live writes are. */
const LIVE: History = { entries: 1e9, wallets: 1000 };

/** With `settling`, each caller then sets a flag on its entry's lines, as an app does at settlement. */
export async function commits(
  uri: string,
  name: Name,
  { callers, seconds, settling }: { callers: number; seconds: number; settling?: boolean },
): Promise<Rate & { balanceMs: number }> {
  const { Book, book, models, caughtUp, slack } = await open(name, uri);
  const commitTo = (target: typeof book) => async (index: number) => {
    const { _id } = await entryFor(target, sale(LIVE, index)).commit();
    if (settling) await models.Transaction.updateMany({ _journal: _id }, { settled: true });
  };
  const warmUntil = Date.now() + 1000;
  await closedLoop(callers, () => Date.now() < warmUntil, commitTo(new Book("Warm-up")));

  const start = Date.now();
  const latencies = await closedLoop(callers, () => Date.now() < start + seconds * 1000, commitTo(book));
  await caughtUp();
  const result = rate(latencies, start);
  const wanted = expected(LIVE, result.entries);
  const read = () => book.balance({ account: HOT });
  return { ...result, balanceMs: await median(100, read, (answer) => check("After commits", answer, wanted, slack)) };
}

/** Fills a book as Medici would have, by `insertMany` in thousands. */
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
