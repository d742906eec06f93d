// A standalone server has no database transactions. The journal, written last, is what makes an entry count as stored.
import { NO_NUMBERS } from "../cache/index.js";
import type { StoredJournal } from "../storage/documents.js";
import { requireReplicaSet, type Store } from "../storage/store.js";
import { UnknownOutcome } from "../storage/transaction.js";
import { HOW_TO_GET_A_REPLICA_SET, MediciError, warnOnce } from "../values/errors/index.js";
import type { ObjectId } from "../values/ids.js";
import { failureOf } from "./failure.js";
import { post } from "./post.js";
import { type Context, type Outcome, type Request, writeOptions } from "./request.js";

/** After a failure: the journal if it was stored after all, or else nothing, with its lines and flags taken back. */
async function recover(context: Context, request: Request, flagged?: ObjectId): Promise<StoredJournal | null> {
  const { store, session } = context;
  const journal = await store.journals.findOne<StoredJournal>({ _id: request.ids[0] }, { session });
  if (journal) return journal;
  await store.lines.deleteMany({ _journal: request.ids[0] }, writeOptions(context));
  if (flagged) {
    const unflag = { $unset: { voided: "", void_reason: "" } } as const;
    await store.lines.updateMany({ _journal: flagged }, unflag, writeOptions(context));
    await store.journals.updateOne({ _id: flagged }, unflag, writeOptions(context));
  }
  return null;
}

export async function postStandalone(store: Store, request: Request): Promise<Outcome> {
  const context = { store, session: undefined };
  if (request.key) requireReplicaSet(store, "An idempotency key");
  warnOnce(
    store,
    "STANDALONE",
    `This MongoDB server is standalone, so a crash can leave half an entry. ${HOW_TO_GET_A_REPLICA_SET}`,
  );
  request.cancellation?.beginAttempt();
  let flagged: ObjectId | undefined;
  try {
    // An earlier attempt may have failed to take its lines back.
    if (request.mayBeStored) await recover(context, request);
    return (await post({ ...context, onFlagged: (id) => (flagged = id) }, [request], NO_NUMBERS))[0] as Outcome;
  } catch (cause) {
    if (cause instanceof MediciError) return { refusal: cause };
    return recover(context, request, flagged).then(
      (journal) => (journal ? { answer: [journal] } : { refusal: failureOf(request, cause) }),
      () => ({ refusal: failureOf(request, new UnknownOutcome(cause)) }),
    );
  }
}
