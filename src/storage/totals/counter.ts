// A book's counter hands out `_seq` in commit order, and names the epoch that its totals belong to.
import type { ClientSession, mongo } from "mongoose";
import { CODE, hasCode } from "../failures.js";
import type { Store } from "../store.js";
import { newId, type ObjectId } from "../../values/ids.js";
import { counterId, cursorId, ofBook } from "./keys.js";

/** Every line numbered up to `cursor` is in the epoch's totals, and none is numbered past `counter`. */
export interface Position {
  epoch: ObjectId;
  counter: number;
  cursor: number;
}

const DURABLE = { writeConcern: { w: "majority" } } as const;

/** Finds the position among documents that were read together. There is none while an epoch is starting. */
export function positionIn(documents: readonly mongo.Document[]): Position | undefined {
  const { epoch, counter } = documents.find((each) => typeof each.counter === "number") ?? {};
  if (!epoch) return undefined;
  const cursor = documents.find((each) => typeof each.cursor === "number" && epoch.equals(each.epoch))?.cursor;
  return { epoch, counter: Number(counter), cursor: Number(cursor ?? 0) };
}

export async function readPosition(store: Store, book: string, session?: ClientSession): Promise<Position | undefined> {
  const filter = { _id: { $in: [counterId(book), cursorId(book)] } };
  return positionIn(await store.totals.find(filter, { session }).toArray());
}

/**
 * Takes a number for `lines` lines. The counter moves by that many, so its lead over the cursor is the work that a
 * fold has left. Rivals conflict until the transaction ends, which is what puts numbers in commit order.
 */
export async function takeNumber(
  store: Store,
  session: ClientSession,
  book: string,
  lines: number,
): Promise<number | undefined> {
  const filter = { _id: counterId(book), counter: { $type: "number" as const } };
  const taken = await store.totals.findOneAndUpdate(filter, { $inc: { counter: lines } } as never, {
    session,
    returnDocument: "after",
  });
  return taken?.counter as number | undefined;
}

/** Makes every total and checkpoint of the book void. Until `startEpoch`, reads scan and nothing is numbered. */
export async function endEpoch(store: Store, book: string): Promise<void> {
  await store.totals.updateOne({ _id: counterId(book) }, { $set: { epoch: newId(), counter: null } }, DURABLE);
}

async function deleteOldEpochs(store: Store, book: string): Promise<void> {
  // In this order: an epoch that existed before, and is not current after, can never be current again.
  const seen = (await store.totals.distinct("epoch", ofBook(book))) as ObjectId[];
  const current = (await store.totals.findOne({ _id: counterId(book) }))?.epoch as ObjectId | undefined;
  const old = seen.filter((epoch) => !epoch.equals(current));
  if (old.length > 0) await store.totals.deleteMany({ ...ofBook(book), epoch: { $in: old } });
}

/** Gives a book that has no counter one, at its highest `_seq`. Any process may finish what another began. */
export async function startEpoch(store: Store, book: string): Promise<void> {
  const _id = counterId(book);
  // The document comes first and stops all numbering, so the highest number cannot move once it is read.
  await store.totals.insertOne({ _id, epoch: newId(), counter: null }, DURABLE).catch((error: unknown) => {
    if (!hasCode(error, CODE.duplicateKey)) throw error;
  });
  const starting = await store.totals.findOne({ _id, counter: null });
  if (!starting) return;
  const highest = await store.lines.findOne(
    { book, _seq: { $gt: 0 } },
    { sort: { _seq: -1 }, projection: { _seq: 1 } },
  );
  await store.totals.updateOne(
    { _id, epoch: starting.epoch, counter: null },
    { $set: { counter: highest?._seq ?? 0 } },
    DURABLE,
  );
  await deleteOldEpochs(store, book);
}
