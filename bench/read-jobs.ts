// The reads that every library is asked. Each answer is checked.
import { setTimeout as sleep } from "node:timers/promises";
import { type Library, type Name, open } from "./libraries.js";
import { closedLoop, timed } from "./timing.js";
import { asOf, BOOK, check, expected, type History, HOT, HOT_PARENT, sale, wallet } from "./workload.js";

type Ask = (turn: number) => Promise<void>;

const DATES = 20;

/** For each question, a function that works out the right answers and gives the read to repeat. */
const QUESTIONS = {
  again({ book, slack }, history) {
    const wanted = expected(history, history.entries);
    return async () => check("Balance", await book.balance({ account: HOT }), wanted, slack);
  },
  field({ book, slack }, history) {
    const wanted = expected(history, history.entries, ({ channel }) => channel === "pos");
    return async () => check("Balance by a field", await book.balance({ account: HOT, channel: "pos" }), wanted, slack);
  },
  dated({ Book, book, slack }, history, name) {
    const wanted = Array.from({ length: DATES }, (_, turn) =>
      expected(history, history.entries, ({ date }) => date <= asOf(turn)),
    );
    // With its cache on, Medici answers a dated balance wrongly.
    const uncached = name === "medici" ? new Book(BOOK, { balanceSnapshotSec: 0 }) : book;
    return async (turn) => {
      const answer = await uncached.balance({ account: HOT, end_date: asOf(turn % DATES) });
      check("Dated balance", answer, wanted[turn % DATES]!, slack);
    };
  },
  wallets({ book, slack }, history) {
    const cents = new Map<string, number>();
    for (let index = 0; index < history.entries; index++) {
      const each = sale(history, index);
      cents.set(each.wallet, (cents.get(each.wallet) ?? 0) + each.cents);
    }
    const read = async (account: string): Promise<void> =>
      check(account, await book.balance({ account }), { balance: cents.get(account)! / 100 }, slack);
    return async () => void (await Promise.all(Array.from({ length: 1000 }, (_, index) => read(wallet(index)))));
  },
  page({ book }, history) {
    const wanted = { total: history.entries, rows: 50, newest: sale(history, history.entries - 1).date.getTime() };
    return async () => {
      const { results, total } = await book.ledger({ account: HOT_PARENT, perPage: 50 });
      check("First page", { total, rows: results.length, newest: results[0]!.datetime }, wanted);
    };
  },
} satisfies Record<string, (library: Library, history: History, name: Name) => Ask>;

export type Question = keyof typeof QUESTIONS;

/** After many writes that it has not seen, a ledger audits its totals before it uses them. This waits that out. */
export async function untilAudited(uri: string, name: Name): Promise<void> {
  const { book, db } = await open(name, uri);
  const totals = db.collection<{ _id: string; lines?: unknown; checked?: { doubt: unknown } }>("medici_totals");
  // The first read only learns that there are totals. The second searches for edits, and the third asks for the audit.
  for (let read = 0; read < 3; read++) await book.balance({ account: HOT });
  for (const end = Date.now() + 900_000; Date.now() < end; await sleep(1_000)) {
    const [stamp, watermark] = await Promise.all(["doubts", `cursor["${BOOK}"]`].map((_id) => totals.findOne({ _id })));
    if (String(stamp?.lines) === String(watermark?.checked?.doubt)) return;
    await book.balance({ account: wallet(0) });
  }
  throw new Error("The totals were never audited");
}

const prepared: Partial<Record<Question, Ask>> = {};
let turns = 0;

/** Repeats a read for about `turnMs`. Resolves to the reads a second. */
export async function ask(
  uri: string,
  name: Name,
  history: History,
  question: Question,
  turnMs: number,
): Promise<number> {
  const read = (prepared[question] ??= QUESTIONS[question](await open(name, uri), history, name));
  const end = Date.now() + turnMs;
  const [milliseconds, calls] = await timed(() =>
    closedLoop(
      1,
      () => Date.now() < end,
      () => read(turns++),
    ),
  );
  return (1000 * calls) / milliseconds;
}
