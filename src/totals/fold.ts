import type { ClientSession, mongo } from "mongoose";
import { lineage } from "../accounts/path.js";
import { toDecimal128 } from "../amounts/server.js";
import { addSums, NOTHING, type Sum } from "../amounts/sum.js";
import type { Store } from "../database/store.js";
import { transact } from "../database/transaction.js";
import type { BookSettings } from "../schemas/layout.js";
import { DAY_MS } from "../values/dates.js";
import type { ObjectId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";
import { readPosition } from "./counter.js";
import { blockOf, cursorId, dayField, type Subtree, totalId } from "./keys.js";
import { scanBySeq, type Slice } from "./scan.js";

/** A line whose date is stored as something else has no day. It counts for all time, and in no range of dates. */
const DAY = {
  $cond: [{ $eq: [{ $type: "$datetime" }, "date"] }, { $floor: { $divide: [{ $toLong: "$datetime" }, DAY_MS] } }, null],
};

/** What one fold adds to one document. */
interface Increment {
  identity: { account: Subtree; currency: string | null; block?: number };
  sum: Sum;
  days: Map<string, Sum>;
}

function incrementsFor(book: string, epoch: ObjectId, slices: readonly Slice[]): Map<string, Increment> {
  const increments = new Map<string, Increment>();
  const add = (identity: Increment["identity"], slice: Slice, day?: string): void => {
    const _id = totalId(book, identity.account, identity.block, identity.currency, epoch);
    const increment = increments.get(_id) ?? { identity, sum: NOTHING, days: new Map<string, Sum>() };
    increments.set(_id, increment);
    increment.sum = addSums(increment.sum, slice);
    if (day) increment.days.set(day, addSums(increment.days.get(day) ?? NOTHING, slice));
  };
  for (const slice of slices) {
    const { currency, mark: day } = slice;
    for (const account of [...lineage(slice.account), null]) {
      add({ account, currency }, slice);
      if (typeof day === "number") add({ account, currency, block: blockOf(day) }, slice, dayField(day));
    }
  }
  return increments;
}

function updateFor(
  _id: string,
  epoch: ObjectId,
  { identity, sum, days }: Increment,
): mongo.AnyBulkWriteOperation<mongo.Document> {
  const $inc: Fields = {};
  const add = (prefix: string, { credit, debit, notes }: Sum): void => {
    if (credit.sign !== 0 || !credit.readable) $inc[`${prefix}credit`] = toDecimal128(credit);
    if (debit.sign !== 0 || !debit.readable) $inc[`${prefix}debit`] = toDecimal128(debit);
    $inc[`${prefix}notes`] = notes;
  };
  add("", sum);
  for (const [day, daySum] of days) add(`days.${day}.`, daySum);
  return {
    updateOne: { filter: { _id }, update: { $inc, $setOnInsert: { epoch, ...identity } }, upsert: true },
  } as never;
}

async function foldIn(store: Store, session: ClientSession, book: BookSettings, most: number): Promise<number> {
  const position = await readPosition(store, book.name, session);
  if (!position || position.cursor >= position.counter) return 0;
  const { epoch, counter, cursor } = position;
  const upTo = Math.min(counter, cursor + most);
  // The cursor goes first, so that a rival fold fails before it has done any work.
  await store.totals.replaceOne({ _id: cursorId(book.name) }, { epoch, cursor: upTo }, { session, upsert: true });
  const view = { store, options: { session }, isolated: true };
  const slices = await scanBySeq(
    view,
    { book, where: [] },
    { $gt: cursor, $lte: upTo },
    { byAccount: true, mark: DAY },
  );
  const updates = [...incrementsFor(book.name, epoch, slices)].map(([_id, each]) => updateFor(_id, epoch, each));
  if (updates.length > 0) await store.totals.bulkWrite(updates, { session });
  return upTo - cursor;
}

/** Adds about `most` numbered lines past the cursor to the totals, and resolves to how far the cursor moved. */
export function fold(store: Store, book: BookSettings, most: number): Promise<number> {
  return transact(store, (session) => foldIn(store, session, book, most), { w: 1 });
}
