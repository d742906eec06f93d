// Chooses the database transaction that a request is posted in.
import type { ClientSession } from "mongoose";
import { Patience } from "../storage/failures.js";
import { feedsStarting } from "../storage/feeds.js";
import { borrowing, inTurn } from "../storage/session.js";
import { readyStore } from "../storage/setup.js";
import { isOpen, requireReplicaSet, type Store } from "../storage/store.js";
import { abortOnServer, transact } from "../storage/transaction.js";
import { MediciError } from "../values/errors/index.js";
import type { Layout } from "../schemas/layout.js";
import { NO_STAMPS, noteWritten } from "../storage/totals/index.js";
import { publishRetry } from "../values/tracing.js";
import { failureOf, isRetryable } from "./failure.js";
import { post } from "./post.js";
import { enqueue } from "./queue.js";
import type { Answer, Outcome, Request, Stored } from "./request.js";
import { postStandalone } from "./standalone.js";

async function postAlone(store: Store, session: ClientSession, request: Request): Promise<Outcome> {
  const [outcome] = await post({ store, session }, [request], NO_STAMPS);
  noteWritten(store, request.loads);
  return outcome!;
}

/** The driver's errors pass untouched, since whoever owns the transaction retries by their labels. */
async function inCallersTransaction(store: Store, session: ClientSession, request: Request): Promise<Outcome> {
  try {
    return await postAlone(store, session, request);
  } catch (error) {
    // Not every error ends the transaction, and a caller who swallows one must not go on to commit half an entry.
    await abortOnServer(store, session);
    throw error;
  }
}

async function onCallersSession(store: Store, session: ClientSession, request: Request): Promise<Outcome> {
  const patience = new Patience();
  for (;;) {
    try {
      return await transact(store, () => postAlone(store, session, request), { session });
    } catch (error) {
      if (!isRetryable(error, patience.failures) || !patience.endures(error) || !isOpen(store))
        throw failureOf(request, error);
      publishRetry(error);
      await patience.pause();
    }
  }
}

function route(store: Store, session: ClientSession | undefined, request: Request): Promise<Outcome> {
  if (!session)
    return store.topology === "standalone" ? postStandalone({ store, session }, request) : enqueue(store, request);
  return inTurn(session, () => {
    if (session.inTransaction()) {
      requireReplicaSet(store, "A database transaction");
      return inCallersTransaction(store, session, request);
    }
    if (store.topology === "standalone") return postStandalone({ store, session }, request);
    return borrowing(session, () => onCallersSession(store, session, request));
  });
}

async function storeFor(layout: Layout, session: ClientSession | undefined, request: Request): Promise<Store> {
  try {
    return await readyStore(layout, session, request.collection === "holds" ? "holds" : undefined);
  } catch (error) {
    throw error instanceof MediciError || session?.inTransaction() ? error : failureOf(request, error);
  }
}

/** Posts a request, and resolves to what it stored or found. */
export async function submit<T extends Stored>(
  layout: Layout,
  session: ClientSession | undefined,
  request: Request<T>,
): Promise<Answer<T>> {
  const store = await storeFor(layout, session, request);
  if (request.feature) requireReplicaSet(store, request.feature);
  const feeds = feedsStarting(layout.connection);
  if (feeds) await feeds;
  const outcome = await route(store, session, request);
  if ("refusal" in outcome) throw outcome.refusal;
  // Only a group puts a request off, and the queue then runs it again.
  return outcome as Answer<T>;
}
