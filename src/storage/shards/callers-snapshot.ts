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
  /** Whether its result depends on what is stored, which that of a plain commit without a key does not. */
  reads: boolean;
}

const READ_IN_TRANSACTIONS: Role[] = ["lines", "journals", "locks", "keys", "holds", "terms", "closings", "totals"];

/** The first book that each transaction has used, with its shard, and all that it has found there. If one moves later, the server fails the transaction. */
const homeOf = new WeakMap<CallersTransaction, { book: string; shard: string; found: Set<string> }>();

/** Says why the transaction's books are not all on one shard, unless they are. */
async function findSpread(
  store: Store,
  transaction: CallersTransaction,
  { books }: Use,
  limit: TimeLimit,
): Promise<string | undefined> {
  for (const book of books) {
    const name = `${store.lines.namespace}\0${book}`;
    if (homeOf.get(transaction)?.found.has(name)) continue;
    const [shard, ...others] = (await shardsOfBook(store, book, READ_IN_TRANSACTIONS, limit)).keys();
    if (shard === undefined || others.length > 0) return `book ${show(book)} is on several shards`;
    const home = homeOf.get(transaction) ?? { book, shard, found: new Set() };
    if (home.shard !== shard) return `books ${show(home.book)} and ${show(book)} are on different shards`;
    home.found.add(name);
    homeOf.set(transaction, home);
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
  const reason = `${spread}, so start the transaction with readConcern: "snapshot"`;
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
