import type { ClientSession } from "mongoose";
import { CODE, hasCode } from "../database/failures.js";
import { perStore, type Store } from "../database/store.js";
import { transact } from "../database/transaction.js";
import { Turns } from "../database/turns.js";
import { warnOnce } from "../errors/index.js";
import { SEQ_INDEXES } from "../schemas/indexes.js";
import { takeNumber } from "./counter.js";
import { tuning } from "./tuning.js";

/** Within one process, whoever numbers lines takes turns rather than conflict over a counter. */
export const numberingOf = perStore(() => ({ turns: new Turns(), refused: false }));

/** For when the collection's validator has refused `_seq`. */
export function stopNumbering(store: Store): void {
  numberingOf(store).refused = true;
  const message = `The validator of ${store.layout.collections.lines} refuses the field _seq, so balances are summed from every line. Allow _seq (a number) to make them fast.`;
  warnOnce(store, "SEQ_REFUSED", message);
}

/** Whether lines may be swept: without both partial indexes built, finding the tail would be a scan itself. */
export async function canSweep(store: Store, book: string): Promise<boolean> {
  try {
    await store.lines.findOne({ book, _seq: null }, { hint: SEQ_INDEXES.unnumbered.name });
    await store.lines.findOne({ book, _seq: { $gt: 0 } }, { hint: SEQ_INDEXES.numbered.name });
    return !numberingOf(store).refused;
  } catch (error) {
    if (hasCode(error, CODE.badValue)) return false;
    throw error;
  }
}

async function numberSome(store: Store, session: ClientSession, book: string): Promise<number> {
  const limit = tuning.sweepStep;
  const options = { session, projection: { _id: 1 }, hint: SEQ_INDEXES.unnumbered.name, limit, batchSize: limit + 1 };
  const ids = (await store.lines.find({ book, _seq: null }, options).toArray()).map((line) => line._id);
  const _seq = ids.length > 0 ? await takeNumber(store, session, book, ids.length) : undefined;
  if (_seq === undefined) return 0;
  await store.lines.updateMany({ _id: { $in: ids } }, { $set: { _seq } }, { session });
  return ids.length;
}

/** Numbers a few of the lines that have no number, and resolves to how many. */
export function sweep(store: Store, book: string): Promise<number> {
  // One acknowledgement is enough: a failover undoes a step whole, together with all that was built on it.
  return numberingOf(store).turns.take(() => transact(store, (session) => numberSome(store, session, book), { w: 1 }));
}
