// Takes a request to the database transaction that it is posted in: its caller's, or that of a group.
import { NO_NUMBERS, noteWritten } from "../cache/index.js";
import type { Layout } from "../schemas/layout.js";
import { CallersTransaction, clientOf } from "../storage/callers-transaction.js";
import { isConflict } from "../storage/failures.js";
import { feedsStarting } from "../storage/feeds.js";
import { LastConflict } from "../storage/retry.js";
import { inTurn } from "../storage/session.js";
import { readyStore } from "../storage/setup.js";
import { perStore, requireReplicaSet, type Store } from "../storage/store.js";
import { abortOnServer } from "../storage/transaction.js";
import { InvalidInputError } from "../values/errors/index.js";
import { failureOf } from "./failure.js";
import { post } from "./post.js";
import { enqueue } from "./queue.js";
import { type Answer, booksOf, type Outcome, type Request, type Stored } from "./request.js";
import { postStandalone } from "./standalone.js";
import { clockPasses } from "./timestamps.js";

/** Where the app retries by itself, the ledger cannot tell a retry. So any transaction soon after a conflict counts as one. */
const RETRY_WITHIN_MS = 10_000;
const lastConflict = perStore(() => new LastConflict());

function mayBeRetry(store: Store, { isRetry, willBeRetried }: CallersTransaction): boolean {
  return willBeRetried ? isRetry : lastConflict(store).isWithin(RETRY_WITHIN_MS);
}

/** The driver's errors pass untouched, since whoever owns the transaction retries by their labels. */
function postIn(transaction: CallersTransaction, store: Store, request: Request): Promise<Outcome> {
  requireReplicaSet(store, "A database transaction");
  const session = transaction.pinned;
  const attempt = async (): Promise<Outcome> => {
    request.cancellation?.beginAttempt();
    try {
      const [outcome] = await post(
        { store, session, isContended: mayBeRetry(store, transaction) },
        [request],
        NO_NUMBERS,
      );
      noteWritten(store, request.loads);
      // Only a request in a group is put off.
      return outcome as Outcome;
    } catch (error) {
      if (isConflict(error)) lastConflict(store).note(error);
      // Not every error ends the transaction, and a caller who swallows one must not go on to commit half an entry.
      transaction.spoil(error);
      await abortOnServer(store, session);
      throw error;
    }
  };
  return inTurn(store, session, attempt, booksOf([request]), !request.isPlain || request.key !== undefined);
}

function postOutside(store: Store, request: Request): Promise<Outcome> {
  if (request.session && clientOf(request.session) !== store.client)
    throw new InvalidInputError("session", "of another client", "expected one of the ledger's own connection");
  return store.topology === "standalone" ? postStandalone(store, request) : enqueue(store, request);
}

/** Posts a request, and resolves to what it stored or found. */
export async function submit<T extends Stored>(layout: Layout, request: Request<T>): Promise<Answer<T>> {
  const transaction = CallersTransaction.of(request.session);
  const store = await readyStore(layout, request.session, request.collection === "holds" ? "holds" : undefined).catch(
    (error: unknown) => Promise.reject(transaction ? error : failureOf(request, error)),
  );
  if (request.feature) requireReplicaSet(store, request.feature);
  const feeds = feedsStarting(layout.connection);
  if (feeds) await feeds;
  for (;;) {
    const outcome = await (transaction ? postIn(transaction, store, request) : postOutside(store, request));
    if ("refusal" in outcome) throw outcome.refusal;
    if ("answer" in outcome) {
      const ahead = outcome.posts?.filter(({ aheadUntil }) => aheadUntil !== undefined) ?? [];
      if (ahead.length > 0 && transaction) transaction.whenCommitted(() => clockPasses(ahead));
      else if (ahead.length > 0) await clockPasses(ahead);
      return outcome as Answer<T>;
    }
    // The app's validators run here, where the write holds nothing that another is waiting for.
    request.cancellation?.waitAgain();
    await outcome.validate();
  }
}
