// A fold adds numbered lines to the totals, and moves the watermark past them, in one database transaction.
import type { ClientSession, mongo } from "mongoose";
import type { BookSettings } from "../../schemas/layout.js";
import type { Store } from "../../storage/store.js";
import { transactionView } from "../../storage/view.js";
import { inBatches } from "../../values/batches.js";
import type { Fields } from "../../values/plain.js";
import { watermarkId } from "../ids.js";
import { noteState, type State, type Totals, watermarkDocument } from "../state.js";
import { inspect } from "../validity.js";
import { transactStep } from "./counter.js";
import { type Amounts, type Total, totalsOfLines } from "./increments.js";

const TOTALS_AT_ONCE = 1_000;

function addingOf(total: Total): mongo.AnyBulkWriteOperation<mongo.Document> {
  const { _id, account, under, currency, month, days = {} } = total;
  const $inc: Fields = {};
  const add = (prefix: string, amounts: Amounts): void => {
    for (const name of ["credit", "debit", "negative", "notes"] as const)
      if (amounts[name] !== 0) $inc[prefix + name] = amounts[name];
  };
  add("", total);
  for (const [day, amounts] of Object.entries(days)) add(`days.${day}.`, amounts);
  const $setOnInsert = { account, under, currency, ...(month !== undefined && { month }) };
  return { updateOne: { filter: { _id } as Fields, update: { $inc, $setOnInsert } as mongo.Document, upsert: true } };
}

async function foldIn(
  store: Store,
  session: ClientSession,
  book: BookSettings,
  most: number,
): Promise<State | undefined> {
  const { status, ...state } = await inspect(transactionView(store, session), book.name);
  const { epoch, counter = 0 } = state;
  const from = state.totals?.watermark ?? 0;
  if (!epoch || status === "broken" || from >= counter) return undefined;
  const nearest = (_seq: Fields, order: 1 | -1): Promise<Totals["lastLine"]> =>
    store.lines.findOne<NonNullable<Totals["lastLine"]>>(
      { book: book.name, _seq },
      { session, sort: { _seq: order }, projection: { _seq: 1 } },
    );
  // Numbers have gaps, of any size once lines have been deleted.
  const watermark = Math.min(counter, Math.max(from + most, (await nearest({ $gt: from }, 1))?._seq ?? counter));
  // The first fold of an epoch reads every line that it covers, so it is as good as an audit. Later folds leave
  // `checked` as it is, so totals that need an audit still need one afterwards.
  const earlier = state.totals ?? { epoch, months: [], checked: { editStamp: state.editStamp, at: new Date() } };
  const totals: Totals = { ...earlier, watermark, lastLine: await nearest({ $gt: 0, $lte: watermark }, -1) };
  const save = (): Promise<unknown> =>
    store.totals.replaceOne({ _id: watermarkId(book.name) }, watermarkDocument(totals), { session, upsert: true });
  // The watermark goes first, so that another process's fold fails before it has done any work.
  await save();

  const months = new Set(totals.months);
  const added = totalsOfLines(store, book, epoch, { $gt: from, $lte: watermark }, session);
  for await (const batch of inBatches(added, TOTALS_AT_ONCE)) {
    for (const { month } of batch) if (month !== undefined) months.add(month);
    await store.totals.bulkWrite(batch.map(addingOf), { session });
  }
  if (months.size > totals.months.length) {
    totals.months = [...months].sort((a, b) => a - b);
    await save();
  }
  return { ...state, totals };
}

/** Adds about `most` numbered lines past the watermark to the totals, unless those are broken. */
export async function fold(store: Store, book: BookSettings, most: number): Promise<void> {
  const state = await transactStep(store, book.name, (session) => foldIn(store, session, book, most));
  if (state) noteState(store, book.name, state);
}
