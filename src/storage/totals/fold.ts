// Adds numbered lines to the totals. The server does all the adding, so this process holds little and rounds nothing.
import type { ClientSession, mongo } from "mongoose";
import type { Store } from "../store.js";
import { transact } from "../transaction.js";
import type { BookSettings } from "../../schemas/layout.js";
import { inBatches } from "../../values/batches.js";
import { DAY_MS } from "../../values/dates.js";
import type { ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { readPosition } from "./counter.js";
import { cursorId, DAYS_IN_BLOCK, dayField, type Subtree, totalId } from "./keys.js";
import { bySeq, summing } from "./scan.js";

const ACCOUNTS_AT_ONCE = 100;

/** A line whose date is stored as something else has no day. It counts for all time, and in no range of dates. */
const DAY = {
  $cond: [{ $eq: [{ $type: "$datetime" }, "date"] }, { $floor: { $divide: [{ $toLong: "$datetime" }, DAY_MS] } }, null],
};

/** `"A:B"` gives `[null, "A", "A:B"]`: the whole book, each ancestor, and the account itself. */
const SUBTREES = {
  $reduce: {
    input: { $split: ["$_id.account", ":"] },
    initialValue: [null],
    in: { $concatArrays: ["$$value", [{ $ifNull: [{ $concat: [{ $last: "$$value" }, ":", "$$this"] }, "$$this"] }]] },
  },
};

const SUMS = { credit: { $sum: "$credit" }, debit: { $sum: "$debit" }, notes: { $sum: "$notes" } };
const AMOUNTS = { credit: "$credit", debit: "$debit", notes: "$notes" };
const OWNER = { account: "$_id.account", currency: "$_id.currency" };

/** Turns lines into one `Increment` for each subtree and currency. */
const INCREMENTS = [
  summing({ byAccount: true, mark: DAY }),
  { $set: { subtree: SUBTREES } },
  { $unwind: "$subtree" },
  { $group: { _id: { ...OWNER, account: "$subtree", day: "$_id.mark" }, ...SUMS } },
  {
    $group: {
      _id: { ...OWNER, block: { $floor: { $divide: ["$_id.day", DAYS_IN_BLOCK] } } },
      ...SUMS,
      days: { $push: { day: "$_id.day", ...AMOUNTS } },
    },
  },
  { $group: { _id: OWNER, ...SUMS, blocks: { $push: { block: "$_id.block", days: "$days", ...AMOUNTS } } } },
];

type Amounts = Record<keyof typeof AMOUNTS, unknown>;

interface Increment extends Amounts {
  _id: { account: Subtree; currency: string | null };
  blocks: (Amounts & { block: number | null; days: (Amounts & { day: number })[] })[];
}

function addTo($inc: Fields, prefix: string, { credit, debit, notes }: Amounts): Fields {
  if (credit !== 0) $inc[`${prefix}credit`] = credit;
  if (debit !== 0) $inc[`${prefix}debit`] = debit;
  $inc[`${prefix}notes`] = notes;
  return $inc;
}

function updatesFor(
  book: string,
  epoch: ObjectId,
  increment: Increment,
): mongo.AnyBulkWriteOperation<mongo.Document>[] {
  const { account, currency } = increment._id;
  const update = ($inc: Fields, block?: number): mongo.AnyBulkWriteOperation<mongo.Document> => {
    const filter: Fields = { _id: totalId(book, account, block, currency, epoch) };
    const $setOnInsert = block === undefined ? { epoch, account, currency } : { epoch, account, currency, block };
    return { updateOne: { filter, update: { $inc, $setOnInsert } as mongo.Document, upsert: true } };
  };
  const updates = [update(addTo({}, "", increment))];
  for (const each of increment.blocks) {
    if (each.block === null) continue;
    const $inc = addTo({}, "", each);
    for (const day of each.days) addTo($inc, `days.${dayField(day.day)}.`, day);
    updates.push(update($inc, each.block));
  }
  return updates;
}

async function foldIn(store: Store, session: ClientSession, book: BookSettings, most: number): Promise<number> {
  const position = await readPosition(store, book.name, session);
  if (!position || position.cursor >= position.counter) return 0;
  const { epoch, counter, cursor } = position;
  // Numbers have gaps, of any size once lines have been deleted.
  const next = await store.lines.findOne(
    { book: book.name, _seq: { $gt: cursor } },
    { session, sort: { _seq: 1 }, projection: { _seq: 1 } },
  );
  const upTo = Math.min(counter, Math.max(cursor + most, Number(next?._seq ?? counter)));
  // The cursor goes first, so that a rival fold fails before it has done any work.
  await store.totals.replaceOne({ _id: cursorId(book.name) }, { epoch, cursor: upTo }, { session, upsert: true });
  const pipeline = [...bySeq({ book, where: [] }, { $gt: cursor, $lte: upTo }), ...INCREMENTS];
  const increments = store.lines.aggregate<Increment>(pipeline, {
    session,
    allowDiskUse: true,
    batchSize: ACCOUNTS_AT_ONCE,
  });
  for await (const batch of inBatches(increments, ACCOUNTS_AT_ONCE)) {
    await store.totals.bulkWrite(
      batch.flatMap((each) => updatesFor(book.name, epoch, each)),
      { session },
    );
  }
  return upTo - cursor;
}

/** Adds about `most` numbered lines past the cursor to the totals, and resolves to how far the cursor moved. */
export function fold(store: Store, book: BookSettings, most: number): Promise<number> {
  return transact(store, (session) => foldIn(store, session, book, most), { w: 1 });
}
