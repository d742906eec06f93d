// A book's counter hands out `_seq` in commit order, and names the epoch that its totals belong to.
import type { ClientSession } from "mongoose";
import { CODE, hasCode } from "../../storage/failures.js";
import { idsOfBook, routedTo, routedToIds } from "../../storage/shards/book-ranges.js";
import { perHome } from "../../storage/shards/homes.js";
import type { Store } from "../../storage/store.js";
import { transact } from "../../storage/transaction.js";
import { Turns } from "../../storage/turns.js";
import { newId, type ObjectId } from "../../values/ids.js";
import { counterId, totalsOf, watermarkId } from "../ids.js";
import { aboutState } from "../state.js";
import { explainRefusal } from "./failures.js";

const DURABLE = { writeConcern: { w: "majority" } } as const;
const DELETED_AT_ONCE = 2_000;
/** How far ahead a new counter starts, so that an older one from a backup is clearly behind the lines. */
const EPOCH_GAP = 1_000;
/**
 * Each time that a counter is raised, it stores a new id in `takes`, which keeps this many. Only version 0.2.0 reads
 * them: it keeps sums in memory, and notices a restored counter by its other ids.
 */
const TAKES_ON_RECORD = 16;

/** Within one process, the tasks that number lines on a shard take turns, so that they do not conflict over a counter. */
export const counterTurnsOf = perHome(() => new Turns());

/** Runs a step of upkeep on a book. On a replica set one acknowledgement is enough: a failover undoes it whole, with all that was built on it. */
export function transactStep<T>(store: Store, book: string, step: (session: ClientSession) => Promise<T>): Promise<T> {
  return transact(store, step, { w: 1, about: aboutState(book) });
}

/**
 * Raises the counter by `lines`, and resolves to the new number. So the counter minus the watermark is the number of
 * lines that are still to be folded.
 *
 * Any other transaction that raises the counter conflicts until this one ends. That puts the numbers in commit order.
 */
export async function takeNumber(
  store: Store,
  session: ClientSession,
  book: string,
  lines: number,
): Promise<number | undefined> {
  const filter = { _id: counterId(book), counter: { $type: "number" as const } };
  const update = { $inc: { counter: lines }, $push: { takes: { $each: [newId()], $slice: -TAKES_ON_RECORD } } };
  const options = { session, returnDocument: "after", projection: { counter: 1 } } as const;
  const taken = await store.totals.findOneAndUpdate(filter, update as never, options);
  return taken?.counter as number | undefined;
}

/**
 * Makes every total and checkpoint of the book void: those of `epoch`, if one is given. Until `startEpoch`, reads scan
 * and nothing is numbered. Resolves to whether there was such an epoch.
 */
export async function endEpoch(store: Store, book: string, epoch?: ObjectId): Promise<boolean> {
  const filter = { _id: counterId(book), ...(epoch && { epoch }) };
  const { matchedCount } = await store.totals.updateOne(filter, { $set: { epoch: newId(), counter: null } }, DURABLE);
  return matchedCount > 0;
}

/** Gives a book that has no counter one, past its highest `_seq`. Any process may finish what another began. */
export async function startEpoch(store: Store, book: string): Promise<void> {
  const _id = counterId(book);
  // The counter document is written first. That stops all numbering, so the highest number cannot change after it is
  // read.
  await store.totals.insertOne({ _id, epoch: newId(), counter: null }, DURABLE).catch((error: unknown) => {
    if (!hasCode(error, CODE.duplicateKey)) throw error;
  });
  await transactStep(store, book, async (session) => {
    const options = { session, sort: { _seq: -1 }, projection: { _seq: 1 } } as const;
    const highest = await store.lines.findOne({ book, _seq: { $gt: 0 } }, options);
    const counter = highest ? Number(highest._seq) + EPOCH_GAP : 0;
    const { matchedCount } = await store.totals.updateOne({ _id, counter: null }, { $set: { counter } }, { session });
    // A new number on one line tells this epoch's lines from a backup of the same lines, taken before some edit.
    if (highest && matchedCount > 0)
      await store.lines
        .updateOne({ _id: highest._id, ...routedTo(store, book) }, { $set: { _seq: counter } }, { session })
        .catch((error: unknown) => explainRefusal(store, error));
  });
}

/** An epoch never becomes current again, so the totals of other epochs can safely be deleted. */
export async function deleteOldEpochs(store: Store, book: string): Promise<void> {
  const step = async (session: ClientSession): Promise<number> => {
    const epoch = (await store.totals.findOne({ _id: counterId(book) }, { session }))?.epoch as ObjectId | undefined;
    const old = [
      { _id: { $regex: totalsOf(book), $not: totalsOf(book, String(epoch)) }, ...routedToIds(store, "Total", book) },
      // Format 1 stored its totals beside the counter.
      { _id: idsOfBook("", book), epoch: { $ne: epoch } },
    ];
    const options = { session, projection: { _id: 1 }, limit: DELETED_AT_ONCE, batchSize: DELETED_AT_ONCE + 1 };
    const ids = (await store.totals.find({ $or: old }, options).toArray()).map(({ _id }) => _id);
    if (ids.length === 0) return 0;
    // Writing the watermark is what tells a search for edits that this transaction is the ledger's.
    await store.totals.updateOne({ _id: watermarkId(book) }, { $inc: { deletions: 1 } } as never, { session });
    await store.totals.deleteMany({ _id: { $in: ids } }, { session });
    return ids.length;
  };
  while ((await transactStep(store, book, step)) === DELETED_AT_ONCE);
}
