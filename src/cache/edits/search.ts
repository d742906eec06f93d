// One search of the server's history for edits. It reads what earlier searches recorded, goes through the history since
// then, records what it found, and only then records how far it got.
import { CODE, hasCode, isOutage, isRefusal } from "../../storage/failures.js";
import { perStore, type Store } from "../../storage/store.js";
import { tuning } from "../../storage/tuning.js";
import { ignore } from "../../storage/turns.js";
import { warnOnce } from "../../values/errors/index.js";
import { EDIT_STAMP_ID, EDITED_FIELDS_ID, SEARCHED_TO_ID } from "../ids.js";
import { type Edited, OddReply, searchHistory } from "./history.js";
import { addingFields, editedFields, noteEdited, renewEditStamp, type Time } from "./records.js";

/** What a search has shown about the edits that were made before it began. */
export type SearchOutcome =
  /** Every edit that changed a sum is covered by `editStamp`, and this process knows which fields the others changed. */
  | { kind: "searched"; editStamp: Time | undefined }
  /** This user or server has no history to search. */
  | { kind: "no access" }
  /** An edit was found, but the server refuses to renew the stamp. */
  | { kind: "refused"; error: unknown }
  | { kind: "unknown" };

export const UNKNOWN: SearchOutcome = { kind: "unknown" };

interface OnRecord {
  /** The time of the server's last write, which is where the search has to get to. */
  now: Time;
  searchedTo: Time | undefined;
  editStamp: Time | undefined;
  fields: string[];
}

/** How far this process has searched, where it could not put that on record. */
const unrecorded = perStore((): { searchedTo?: Time | undefined } => ({}));

async function readRecord(store: Store): Promise<OnRecord> {
  // They are read in this order, so that the other two hold all that was found up to `searchedTo`.
  const ids = [SEARCHED_TO_ID, EDIT_STAMP_ID, EDITED_FIELDS_ID];
  const command = { find: store.totals.collectionName, filter: { _id: { $in: ids } }, sort: { _id: 1 } };
  const { operationTime, cursor } = await store.db.command(command, store.totals.bsonOptions);
  if (!operationTime) throw new OddReply("its replies carry no operationTime");
  const [searched, stamp, fields] = ids.map((id) => cursor.firstBatch.find(({ _id }: { _id: string }) => _id === id));
  return {
    now: operationTime,
    searchedTo: searched?.searchedTo,
    editStamp: stamp?.lines,
    fields: fields?.edited ?? [],
  };
}

async function findEdits(store: Store, { now, searchedTo }: OnRecord, isAwaited: boolean): Promise<Edited> {
  // A time in the future is another server's, and came with a backup.
  if (!searchedTo || searchedTo.greaterThan(now)) return "sums";
  const own = unrecorded(store).searchedTo;
  const from = own?.greaterThan(searchedTo) && own.lessThanOrEqual(now) ? own : searchedTo;
  // A serverless process may live for only one request. If it cannot search a long gap quickly, it marks all totals for
  // an audit, and starts from now.
  const isFarBehind = (now.t - from.t) * 1000 > 2 * tuning.searchEveryMs;
  const mostMs = isAwaited && isFarBehind && !store.layout.readOnly ? tuning.searchWaitMs / 2 : tuning.mostSearchMs;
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
    { updateOne: { filter: { _id: EDITED_FIELDS_ID }, update: addingFields([...editedFields(store)]), upsert: true } },
    { updateOne: { filter: { _id: SEARCHED_TO_ID }, update: { $set: { searchedTo } }, upsert: true } },
  ];
  await store.totals.bulkWrite(writes, { writeConcern: { w: 1 } });
  unrecorded(store).searchedTo = undefined;
}

async function searchOrThrow(store: Store, isAwaited: boolean): Promise<SearchOutcome> {
  const record = await readRecord(store);
  noteEdited(store, record.fields);
  const edited = await findEdits(store, record, isAwaited);
  if (edited !== "sums") {
    noteEdited(store, edited);
    await recordProgress(store, record.now).catch(ignore);
    return { kind: "searched", editStamp: record.editStamp };
  }
  if (store.layout.readOnly) return UNKNOWN;
  try {
    const editStamp = await renewEditStamp(store, { maxTimeMS: 400 });
    await recordProgress(store, editStamp).catch(ignore);
    return { kind: "searched", editStamp };
  } catch (error) {
    // The next search finds the same edit again. A time-out only means that a caller's transaction holds the stamp.
    return isRefusal(error) || hasCode(error, CODE.documentValidation) ? { kind: "refused", error } : UNKNOWN;
  }
}

/** It rejects only in an outage, which says nothing about the server. `isAwaited` says whether a read waits for it. */
export async function searchForEdits(store: Store, isAwaited: boolean): Promise<SearchOutcome> {
  try {
    return await searchOrThrow(store, isAwaited);
  } catch (error) {
    const isAnswer = error instanceof OddReply || ((error as Error).name === "MongoServerError" && !isOutage(error));
    if (!isAnswer) throw error;
    const isRefused = isRefusal(error);
    const effect = isRefused
      ? "An edit that bypasses the ledger's models can take balanceSnapshotSec to show in a balance."
      : "Balances are summed from the lines meanwhile, which is slower.";
    const message = `The server's history cannot be searched for edits to ${store.layout.collections.lines}: ${(error as Error).message}. ${effect}`;
    warnOnce(store, "EDITS_UNNOTICED", message);
    return isRefused ? { kind: "no access" } : UNKNOWN;
  }
}

/** Tries the reads of a search, on the last moment of the server's history. It writes nothing. */
export async function canSearchHistory(store: Store): Promise<boolean> {
  for (let attempt = 0; attempt < 2; attempt++) {
    const { now } = await readRecord(store);
    // The first search may have met a real edit.
    if ((await searchHistory(store, { from: now, until: now, isStored: false, mostMs: 12_000 })) !== "sums")
      return true;
  }
  return false;
}
