// On a sharded cluster, a transaction sees all shards at one instant only with the read concern "snapshot", which is not
// the driver's default. With any other, it could take a lock on one shard, and judge by older lines on another.
import mongoose from "mongoose";
import type { Role } from "../../schemas/layout.js";
import { InvalidInputError, show } from "../../values/errors/index.js";
import type { CallersTransaction } from "../callers-transaction.js";
import { TRANSIENT } from "../failures.js";
import type { Store } from "../store.js";
import { besideTransaction, type TimeLimit } from "./beside-transaction.js";
import { catchUp } from "./catch-up.js";
import { shardsOfBook } from "./locations.js";

/** What a call does in the app's transaction. */
export interface Use {
  books: readonly string[];
  /** Whether its result depends on what is stored, which that of a plain commit does not. */
  reads: boolean;
}

const READ_IN_TRANSACTIONS: Role[] = ["lines", "journals", "locks", "keys", "holds", "terms", "closings", "totals"];

/** The books that each transaction has found on one shard. If one moves later, the server fails the transaction. */
const onOneShard = new WeakMap<CallersTransaction, Set<string>>();

async function findSpread(
  store: Store,
  transaction: CallersTransaction,
  { books }: Use,
  limit: TimeLimit,
): Promise<string | undefined> {
  const known = onOneShard.get(transaction) ?? onOneShard.set(transaction, new Set()).get(transaction)!;
  for (const book of books) {
    const name = `${store.lines.namespace}\0${book}`;
    if (!known.has(name) && (await shardsOfBook(store, book, READ_IN_TRANSACTIONS, limit)).size !== 1) return book;
    known.add(name);
  }
  return undefined;
}

async function prepare(store: Store, transaction: CallersTransaction, use: Use, limit: TimeLimit): Promise<void> {
  const { session, isSnapshot, isUnsent } = transaction;
  if (isSnapshot) return isUnsent ? catchUp(store, session, use, limit) : undefined;
  // With one shard, any read concern gives one instant.
  const spread = use.reads || isUnsent ? await findSpread(store, transaction, use, limit) : undefined;
  if (spread === undefined) return;
  await catchUp(store, session, use, limit);
  if (transaction.askForSnapshot() || !use.reads) return;
  const reason = `book ${show(spread)} is on several shards, so start the transaction with readConcern: "snapshot"`;
  if (!transaction.willBeRetried) throw new InvalidInputError("session", "with another read concern", reason);
  const retry = new mongoose.mongo.MongoError(`The transaction has to start again: ${reason}.`);
  retry.addErrorLabel(TRANSIENT);
  throw retry;
}

/** Makes sure that a call will see its books at one instant, and a current one if the transaction has yet to start. */
export function prepareSnapshot(store: Store, transaction: CallersTransaction, use: Use): Promise<void> {
  return besideTransaction(store, (limit) => prepare(store, transaction, use, limit)).catch((error: unknown) => {
    if (!(error instanceof InvalidInputError)) transaction.spoil(error);
    throw error;
  });
}
