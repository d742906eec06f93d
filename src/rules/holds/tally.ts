// A tally is the sum of many open holds on one controlled account, so that a write need not read them all. It is kept
// among the holds, to be emptied and restored with them.
//
// A hold that is in the tally says so itself. So one that has since been released, captured or has expired, by whatever
// program and with no lock, is found by an index and taken out again. Such holds, and those not yet in, are *loose*.
import type { ClientSession, mongo } from "mongoose";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import { type Around, around, serverTime } from "../../storage/clock.js";
import type { NewLine, StoredHold } from "../../storage/documents.js";
import { covers, knownEdits } from "../../storage/edits/marks.js";
import { isTransient, Patience } from "../../storage/failures.js";
import { isOpen, perStore, type Store } from "../../storage/store.js";
import { readState, type State } from "../../storage/totals/index.js";
import { transact } from "../../storage/transaction.js";
import { ignore } from "../../storage/turns.js";
import { transactionView } from "../../storage/view.js";
import { toDecimal128 } from "../../values/amounts/server.js";
import type { Fields } from "../../values/plain.js";
import { movesOf } from "../limits/moves.js";
import { type Held, NOTHING_HELD, withHold } from "../limits/standing.js";
import { hasExpired } from "./open-holds.js";

const STEP = 200;

/** What the tallies are called now. A hold edited by hand, or another chart, gives a new name and so voids them. */
export function tallyName(store: Store, state: State | undefined): string | undefined {
  const doubt = state?.doubts.holds;
  const digest = store.layout.chart?.controlDigest;
  return doubt && digest && covers(doubt, knownEdits(store).doubts.holds) ? `${doubt} ${digest}` : undefined;
}

export function tallyId(name: string, key: string): string {
  return `${name} ${key}`;
}

/** Filters that between them match the loose holds, each by one range of an index. */
export function looseHolds(book: string, name: string, { earliest, latest }: Around, also: Fields = {}): Fields[] {
  // As a range, so that the server cannot choose the partial index of all open holds.
  const status = { $gte: "open", $lte: "open" };
  return [
    { book, status, tally: { $ne: name }, ...also, expiresAt: { $not: { $lte: earliest } } },
    { book, status, tally: name, ...also, expiresAt: { $lte: latest } },
    { book, status: { $in: ["captured", "released"] }, tally: name, ...also },
    { book, status: { $in: ["open", "captured", "released"] }, tally: `${name} changed`, ...also },
  ];
}

/** What to set on a hold whose lines change, so that it turns loose and remembers what it was counted as. */
export function loosened({ tally, lines }: StoredHold): Partial<StoredHold> {
  if (!tally || tally.endsWith(" changed")) return {};
  const counted = lines.map(({ accounts, currency, credit, debit }) => ({ accounts, currency, credit, debit }));
  return { tally: `${tally} changed`, talliedLines: counted as NewLine[] };
}

/** The lines to take out of the tally for a hold, and those to put in, for it to be right at `now`. */
export function corrections(hold: StoredHold, name: string | undefined, now: Date): [NewLine[], 1 | -1][] {
  const counted = name && (hold.tally === name ? hold.lines : hold.tally === `${name} changed` && hold.talliedLines);
  const counts = hold.status === "open" && !hasExpired(hold, now);
  return [
    [counted || [], -1],
    [counts ? hold.lines : [], 1],
  ];
}

/** The writes that add some holds' lines to the tallies, or take them out. */
export function tallyUpdates(
  layout: Layout,
  book: BookSettings,
  name: string,
  changes: readonly [NewLine[], 1 | -1][],
): mongo.AnyBulkWriteOperation<mongo.Document>[] {
  const sums = new Map<string, Held>();
  for (const [lines, count] of changes) {
    // As credits minus debits, which no change of an account's type can outdate.
    for (const { key, amount, sign } of movesOf(layout, book, lines))
      sums.set(key, withHold(sums.get(key) ?? NOTHING_HELD, amount.times(sign), count));
  }
  return [...sums].map(([key, { min, max }]) => {
    const filter: Fields = { _id: tallyId(name, key) };
    const $inc = { falling: toDecimal128(min), rising: toDecimal128(max) };
    const $setOnInsert = { book: book.name, status: "tally", tally: name, lines: [] };
    return { updateOne: { filter, update: { $inc, $setOnInsert } as mongo.Document, upsert: true } };
  });
}

async function tallySome(store: Store, session: ClientSession, book: BookSettings): Promise<number> {
  const name = tallyName(store, await readState(transactionView(store, session), book.name));
  if (!name) return 0;
  const now = await serverTime(store);
  const filter = { $or: looseHolds(book.name, name, around(now.getTime(), 0)) };
  const holds = await store.holds.find<StoredHold>(filter, { session, limit: STEP, batchSize: STEP + 1 }).toArray();
  const counts = (hold: StoredHold): boolean => hold.status === "open" && !hasExpired(hold, now);
  const idsOf = (some: StoredHold[]): Fields => ({ _id: { $in: some.map(({ _id }) => _id) } });
  const updates = [
    { deleteMany: { filter: { book: book.name, status: "tally", tally: { $ne: name } } } },
    {
      updateMany: {
        filter: idsOf(holds.filter(counts)),
        update: { $set: { tally: name }, $unset: { talliedLines: "" } },
      },
    },
    {
      updateMany: {
        filter: idsOf(holds.filter((hold) => !counts(hold))),
        update: { $unset: { tally: "", talliedLines: "" } },
      },
    },
    ...tallyUpdates(
      store.layout,
      book,
      name,
      holds.flatMap((hold) => corrections(hold, name, now)),
    ),
  ];
  await store.holds.bulkWrite(updates as never, { session });
  return holds.length;
}

const underWay = perStore(() => new Map<string, Promise<unknown>>());

/** Brings a book's tallies up to date in the background. That only makes reads faster, so it may fail quietly. */
export function retally(store: Store, book: BookSettings): void {
  const runs = underWay(store);
  if (runs.has(book.name) || store.layout.readOnly) return;
  const run = async (): Promise<void> => {
    const patience = new Patience();
    const again = async (error: unknown): Promise<number> => {
      if (!isTransient(error) || !patience.endures(error) || patience.failures > 20) throw error;
      await patience.pause();
      return STEP;
    };
    const step = (): Promise<number> => transact(store, (session) => tallySome(store, session, book), { w: 1 });
    while (isOpen(store) && (await step().catch(again)) === STEP);
  };
  runs.set(
    book.name,
    run()
      .catch(ignore)
      .finally(() => runs.delete(book.name)),
  );
}
