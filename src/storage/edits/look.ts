// A look is one search of the server's history for edits. It reads what earlier looks recorded, searches the history
// since then, records what it found, and only then records how far it got.
import { warnOnce } from "../../values/errors/index.js";
import { isOutage, isRefusal } from "../failures.js";
import { perStore, type Store } from "../store.js";
import { tuning } from "../totals/tuning.js";
import { ignore } from "../turns.js";
import { OddReply, type Searched, searchHistory } from "./history.js";
import {
  addingFields,
  DOUBTS_ID,
  editedFields,
  noteEdited,
  raiseDoubt,
  SEARCHED_ID,
  type Time,
  WATCH_ID,
} from "./marks.js";

/** What a look has shown about the edits that were made before it began. */
export type Outlook =
  /**
   * The look succeeded. Every edit that changed a sum is covered by `doubt`, and this process knows which fields the
   * other edits changed.
   */
  | { kind: "clear"; doubt: Time | undefined }
  /** This user or server has no history to search. */
  | { kind: "blind" }
  | { kind: "unknown" };

export const UNKNOWN: Outlook = { kind: "unknown" };

interface OnRecord {
  /** The time of the server's last write, which is where the look has to get to. */
  now: Time;
  searchedTo: Time | undefined;
  doubt: Time | undefined;
  fields: string[];
}

/** How far this process has searched, where it could not put that on record. */
const unrecorded = perStore((): { searchedTo?: Time | undefined } => ({}));

async function readRecord(store: Store): Promise<OnRecord> {
  // They are read in this order, so that the other two hold all that was found up to `searchedTo`.
  const ids = [SEARCHED_ID, DOUBTS_ID, WATCH_ID];
  const command = { find: store.totals.collectionName, filter: { _id: { $in: ids } }, sort: { _id: 1 } };
  const { operationTime, cursor } = await store.db.command(command, store.totals.bsonOptions);
  if (!operationTime) throw new OddReply("its replies carry no operationTime");
  const [searched, doubts, watch] = ids.map((id) => cursor.firstBatch.find(({ _id }: { _id: string }) => _id === id));
  return { now: operationTime, searchedTo: searched?.searchedTo, doubt: doubts?.lines, fields: watch?.edited ?? [] };
}

async function search(store: Store, { now, searchedTo }: OnRecord, isAwaited: boolean): Promise<Searched> {
  // A time in the future is another server's, and came with a backup.
  if (!searchedTo || searchedTo.greaterThan(now)) return "doubt";
  const own = unrecorded(store).searchedTo;
  const from = own?.greaterThan(searchedTo) && own.lessThanOrEqual(now) ? own : searchedTo;
  // A serverless process may live for only one request. If it cannot search a long gap quickly, it marks all totals for
  // an audit, and starts from now.
  const isFarBehind = (now.t - from.t) * 1000 > 2 * tuning.lookEveryMs;
  const mostMs = isAwaited && isFarBehind && !store.layout.readOnly ? tuning.lookWaitMs / 2 : tuning.mostSearchMs;
  return searchHistory(store, { from, until: now, isStored: from === searchedTo, mostMs });
}

/**
 * Records the edited fields, and then how far the search got. It is one command, so a failover cannot keep the second
 * write and lose the first. A user who may not write remembers the place instead.
 */
async function recordProgress(store: Store, searchedTo: Time): Promise<void> {
  unrecorded(store).searchedTo = searchedTo;
  if (store.layout.readOnly) return;
  const writes = [
    { updateOne: { filter: { _id: WATCH_ID }, update: addingFields([...editedFields(store)]), upsert: true } },
    { updateOne: { filter: { _id: SEARCHED_ID }, update: { $set: { searchedTo } }, upsert: true } },
  ];
  await store.totals.bulkWrite(writes, { writeConcern: { w: 1 } });
  unrecorded(store).searchedTo = undefined;
}

async function lookOrThrow(store: Store, isAwaited: boolean): Promise<Outlook> {
  const record = await readRecord(store);
  noteEdited(store, record.fields);
  const searched = await search(store, record, isAwaited);
  if (searched !== "doubt") {
    noteEdited(store, searched);
    await recordProgress(store, record.now).catch(ignore);
    return { kind: "clear", doubt: record.doubt };
  }
  // A caller's open transaction may hold the doubt. The next look then finds the same edit again.
  const doubt = store.layout.readOnly ? undefined : await raiseDoubt(store, { maxTimeMS: 400 }).catch(ignore);
  if (!doubt) return UNKNOWN;
  await recordProgress(store, doubt).catch(ignore);
  return { kind: "clear", doubt };
}

/** It rejects only in an outage, which says nothing about the server. `isAwaited` says whether a read waits for it. */
export async function look(store: Store, isAwaited: boolean): Promise<Outlook> {
  try {
    return await lookOrThrow(store, isAwaited);
  } catch (error) {
    const isAnswer = error instanceof OddReply || ((error as Error).name === "MongoServerError" && !isOutage(error));
    if (!isAnswer) throw error;
    const isBlind = isRefusal(error);
    const effect = isBlind
      ? "An edit that bypasses the ledger's models can take balanceSnapshotSec to show in a balance."
      : "Balances are summed from the lines meanwhile, which is slower.";
    const message = `The server's history cannot be searched for edits to ${store.layout.collections.lines}: ${(error as Error).message}. ${effect}`;
    warnOnce(store, "EDITS_UNNOTICED", message);
    return isBlind ? { kind: "blind" } : UNKNOWN;
  }
}

/** Tries the reads of a look, on the last moment of the server's history. It writes nothing. */
export async function canSearchHistory(store: Store): Promise<boolean> {
  for (let attempt = 0; attempt < 2; attempt++) {
    const { now } = await readRecord(store);
    // The first search may have met a real edit.
    if ((await searchHistory(store, { from: now, until: now, isStored: false, mostMs: 12_000 })) !== "doubt")
      return true;
  }
  return false;
}
