// Adds numbered lines to the totals. The server does all the adding, so this process holds little and rounds nothing.
import type { ClientSession, mongo } from "mongoose";
import type { BookSettings } from "../../schemas/layout.js";
import { inBatches } from "../../values/batches.js";
import { DAY_MS } from "../../values/time/dates.js";
import type { ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { knownEdits, later, type Time } from "../edits/marks.js";
import type { Store } from "../store.js";
import { transact } from "../transaction.js";
import { transactionView } from "../view.js";
import { cursorId, dayField, type Month, type Subtree, totalId } from "./ids.js";
import { bySeq, DAY, RESUMMED, summing } from "./scan.js";
import { type Cursor, inspect, remember, type State } from "./state.js";

const ACCOUNTS_AT_ONCE = 100;

/** `"A:B"` gives `[null, "A", "A:B"]`: the whole book, each ancestor, and the account itself. */
const SUBTREES = {
  $reduce: {
    input: { $split: ["$_id.account", ":"] },
    initialValue: [null],
    in: { $concatArrays: ["$$value", [{ $ifNull: [{ $concat: [{ $last: "$$value" }, ":", "$$this"] }, "$$this"] }]] },
  },
};

const MONTH = {
  $let: {
    vars: { date: { $toDate: { $multiply: [{ $toLong: "$_id.day" }, DAY_MS] } } },
    in: { $add: [{ $multiply: [{ $year: "$$date" }, 12] }, { $month: "$$date" }, -1] },
  },
};

const AMOUNTS = { credit: "$credit", debit: "$debit", negative: "$negative", notes: "$notes" };
const OWNER = { account: "$_id.account", under: "$_id.under", currency: "$_id.currency" };

/** Turns lines into one `Increment` for each owner of totals. */
const INCREMENTS = [
  summing({ byAccount: true, by: DAY }),
  { $set: { subtree: SUBTREES } },
  { $unwind: "$subtree" },
  {
    $group: {
      _id: { ...OWNER, account: "$subtree", under: { $ne: ["$subtree", "$_id.account"] }, day: "$_id.key" },
      ...RESUMMED,
    },
  },
  { $group: { _id: { ...OWNER, month: MONTH }, ...RESUMMED, days: { $push: { day: "$_id.day", ...AMOUNTS } } } },
  { $group: { _id: OWNER, ...RESUMMED, months: { $push: { month: "$_id.month", days: "$days", ...AMOUNTS } } } },
];

type Amounts = Record<keyof typeof AMOUNTS, unknown>;

interface Increment extends Amounts {
  _id: { account: Subtree; under: boolean; currency: string | null };
  /** Lines whose date is stored as something else have no month. They count for all time, and in no range of dates. */
  months: (Amounts & { month: Month; days: (Amounts & { day: number })[] })[];
}

type Update = mongo.AnyBulkWriteOperation<mongo.Document>;

function addTo($inc: Fields, prefix: string, amounts: Amounts): Fields {
  for (const name of Object.keys(AMOUNTS) as (keyof Amounts)[])
    if (amounts[name] !== 0) $inc[prefix + name] = amounts[name];
  return $inc;
}

function updatesFor(book: string, epoch: ObjectId, increment: Increment): Update[] {
  const update = ($inc: Fields, month: Month): Update => {
    const filter: Fields = { _id: totalId(book, epoch, month, increment._id) };
    const $setOnInsert = month === null ? increment._id : { ...increment._id, month };
    return { updateOne: { filter, update: { $inc, $setOnInsert } as mongo.Document, upsert: true } };
  };
  const updates = [update(addTo({}, "", increment), null)];
  for (const each of increment.months) {
    if (each.month === null) continue;
    const $inc = addTo({}, "", each);
    for (const day of each.days) addTo($inc, `days.${dayField(day.day)}.`, day);
    updates.push(update($inc, each.month));
  }
  return updates;
}

async function foldIn(
  store: Store,
  session: ClientSession,
  book: BookSettings,
  most: number,
  ownDoubt: Time | undefined,
): Promise<State | undefined> {
  const { verdict, ...state } = await inspect(transactionView(store, session), book.name);
  const { epoch, counter = 0 } = state;
  const from = state.folded?.cursor ?? 0;
  if (!epoch || verdict !== "sound" || from >= counter) return undefined;
  const nearest = (_seq: Fields, order: 1 | -1): Promise<Cursor["witness"]> =>
    store.lines.findOne<NonNullable<Cursor["witness"]>>(
      { book: book.name, _seq },
      { session, sort: { _seq: order }, projection: { _seq: 1 } },
    );
  // Numbers have gaps, of any size once lines have been deleted.
  const cursor = Math.min(counter, Math.max(from + most, (await nearest({ $gt: from }, 1))?._seq ?? counter));
  const first = { epoch, months: [], cleared: later(state.doubts.lines, ownDoubt) ?? null, auditedAt: new Date() };
  const folded: Cursor = { ...(state.folded ?? first), cursor, witness: await nearest({ $gt: 0, $lte: cursor }, -1) };
  const save = (): Promise<unknown> =>
    store.totals.replaceOne({ _id: cursorId(book.name) }, folded, { session, upsert: true });
  // The cursor goes first, so that a rival fold fails before it has done any work.
  await save();

  const months = new Set<Month>(folded.months);
  const pipeline = [...bySeq({ book, where: [] }, { $gt: from, $lte: cursor }), ...INCREMENTS];
  const options = { session, allowDiskUse: true, batchSize: ACCOUNTS_AT_ONCE };
  for await (const batch of inBatches(store.lines.aggregate<Increment>(pipeline, options), ACCOUNTS_AT_ONCE)) {
    for (const increment of batch) for (const { month } of increment.months) months.add(month);
    const updates = batch.flatMap((each) => updatesFor(book.name, epoch, each));
    await store.totals.bulkWrite(updates, { session });
  }
  months.delete(null);
  if (months.size > folded.months.length) {
    folded.months = [...months].map(Number).sort((a, b) => a - b);
    await save();
  }
  return { ...state, folded };
}

/** Adds about `most` numbered lines past the cursor to the totals, unless those are unsound. */
export async function fold(store: Store, book: BookSettings, most: number): Promise<void> {
  // Taken before the transaction starts, so that what it reads is no older than the doubt that it claims to clear.
  const ownDoubt = knownEdits(store).doubts.lines;
  const state = await transact(store, (session) => foldIn(store, session, book, most, ownDoubt), { w: 1 });
  if (state) remember(store, book.name, state);
}
