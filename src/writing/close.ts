// Closing a period, and taking that back. Any process can finish a closing that another began.
import type { ClientSession } from "mongoose";
import type { Closing } from "../infer/results.js";
import { closingId, closingsOf, lastClosing, presentClosing } from "../rules/closings/closings.js";
import { waitAtGates } from "../rules/closings/gates.js";
import { type OnProgress, sealOf } from "../rules/closings/seal.js";
import { serverTime } from "../storage/clock.js";
import type { StoredClosing } from "../storage/documents.js";
import { retrying } from "../storage/retry.js";
import { inTurn, isCallersTransaction } from "../storage/session.js";
import type { Store } from "../storage/store.js";
import { mayRunAgain, transact, UnknownOutcome } from "../storage/transaction.js";
import { transactionView } from "../storage/view.js";
import { ConsistencyError, InvalidInputError } from "../values/errors/index.js";

function inTransaction<T>(store: Store, book: string, work: (session: ClientSession) => Promise<T>): Promise<T> {
  return retrying(
    () => transact(store, work, { about: { books: [book] } }),
    (error) => mayRunAgain(store, error),
  ).catch((error: unknown) => Promise.reject(error instanceof UnknownOutcome ? error.cause : error));
}

/** The closing to seal next, or the one asked for if that is sealed, with the one before it. */
async function begin(
  store: Store,
  session: ClientSession,
  book: string,
  through: Date,
): Promise<[StoredClosing, previous: StoredClosing | undefined]> {
  const all = await closingsOf(transactionView(store, session), book);
  const standing = all.filter(({ reopened }) => !reopened);
  const last = standing.at(-1);
  const index = standing.findIndex((each) => each.through.getTime() === through.getTime());
  if (index >= 0) return [standing[index]!, standing[index - 1]];
  if (last && through < last.through)
    throw new InvalidInputError("through", through, `the book is closed through ${last.through.toISOString()} already`);
  if (last && !last.seal) return [last, standing.at(-2)];
  const closing = { _id: closingId(book, all.length + 1), book, through, closedAt: await serverTime(store) };
  if (through >= closing.closedAt) throw new InvalidInputError("through", through, "it is not yet past");
  // Writing to the last closing makes this conflict with a `reopen` of it.
  if (last) await store.closings.updateOne({ _id: last._id }, { $set: { next: closing._id } }, { session });
  await store.closings.insertOne(closing, { session });
  return [closing, last];
}

export async function close(store: Store, book: string, through: Date, onProgress: OnProgress): Promise<Closing> {
  for (;;) {
    const [closing, previous] = await inTransaction(store, book, (session) => begin(store, session, book, through));
    if (closing.seal) return presentClosing(closing);
    await waitAtGates(store, book, closing.through);
    const $set = await sealOf(store, book, closing.through, previous, onProgress);
    const { _id } = closing;
    await store.closings.updateOne({ _id, seal: null, reopened: null }, { $set }, { writeConcern: { w: "majority" } });
    if (!(await store.closings.findOne({ _id, reopened: null })))
      throw new ConsistencyError(
        `The closing through ${closing.through.toISOString()} was reopened before it was sealed.`,
      );
  }
}

export async function reopen(
  store: Store,
  book: string,
  reason: string,
  given: ClientSession | undefined,
): Promise<Closing> {
  const work = async (session: ClientSession): Promise<Closing> => {
    const last = await lastClosing(transactionView(store, session), book);
    if (!last) throw new InvalidInputError("book", book, "it has no closing to take back");
    const reopened = { at: await serverTime(store), reason };
    await store.closings.updateOne({ _id: last._id }, { $set: { reopened } }, { session });
    return presentClosing({ ...last, reopened });
  };
  return isCallersTransaction(given)
    ? inTurn(store, given, () => work(given!), [book])
    : inTransaction(store, book, work);
}
