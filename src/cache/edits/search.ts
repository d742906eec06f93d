// One search of the server's history for edits. It reads what earlier searches recorded, goes through the history since
// then, records what it found, and only then records how far it got.
//
// On a sharded cluster, a change stream gets no further than the shard that has been idle for longest. So a search there
// does not go up to the present, which it would have to wait for, but stays `historyLagMs` behind.
import type { mongo } from "mongoose";
import { serverTime } from "../../storage/clock.js";
import { CODE, hasCode, isOutage, isRefusal } from "../../storage/failures.js";
import { perStore, type Store } from "../../storage/store.js";
import { tuning } from "../../storage/tuning.js";
import { ignore } from "../../storage/turns.js";
import { warnOnce } from "../../values/errors/index.js";
import { EDIT_STAMP_ID, EDITED_FIELDS_ID, SEARCHED_TO_ID } from "../ids.js";
import { type Edited, OddReply, searchHistory } from "./history.js";
import { addingFields, atSecond, editedFields, noteEdited, renewEditStamp, type Time } from "./records.js";

/** A search ends at a whole second, and sometimes at the one before. It aims this much later to make up for that. */
const ROUNDING_MS = 2_000;

/** How long before its start the edits end that a search covers. */
export function searchLagMs({ topology }: Store): number {
  return topology === "sharded" ? tuning.historyLagMs : 0;
}

/** What a search has shown about the edits that it covers. */
export type SearchOutcome =
  /** Every edit that changed a sum is covered by `editStamp`, and this process knows which fields the others changed. */
  | { kind: "searched"; editStamp: Time | undefined }
  /** This user or server has no history to search, or none that is recent enough. */
  | { kind: "no access" }
  /** An edit was found, but the server refuses to renew the stamp. */
  | { kind: "refused"; error: unknown }
  | { kind: "unknown" };

export const UNKNOWN: SearchOutcome = { kind: "unknown" };

interface OnRecord {
  /** The time of the server's last write. */
  now: Time;
  /** Where the search has to get to. */
  until: Time;
  searchedTo: Time | undefined;
  /** About when `searchedTo` was stored. */
  storedAt: Time | undefined;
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
  const lagMs = searchLagMs(store);
  const { searchedTo, storedAt } = searched ?? {};
  return {
    now: operationTime,
    until: lagMs ? atSecond(((await serverTime(store)).getTime() - lagMs + ROUNDING_MS) / 1000) : operationTime,
    searchedTo,
    storedAt: lagMs && storedAt?.greaterThan(searchedTo) ? storedAt : searchedTo,
    editStamp: stamp?.lines,
    fields: fields?.edited ?? [],
  };
}

/** Whether a search gets past the write of the last one. Only then can it prove that the record is this server's. */
function reachesLastSearch(store: Store, { until, storedAt }: OnRecord): boolean {
  return searchLagMs(store) === 0 || until.t > storedAt!.t + 1;
}

/** Resolves to what was edited, and up to when. */
async function findEdits(store: Store, record: OnRecord, isAwaited: boolean): Promise<[Edited, Time]> {
  const { now, searchedTo, storedAt } = record;
  // A time in the future is another server's, and came with a backup.
  if (!searchedTo || searchedTo.greaterThan(now)) return ["sums", now];
  const own = unrecorded(store).searchedTo;
  const from = own?.greaterThan(searchedTo) && own.lessThanOrEqual(now) ? own : searchedTo;
  const reaches = reachesLastSearch(store, record);
  const until = reaches || record.until.lessThan(storedAt!) ? record.until : storedAt!;
  if (searchLagMs(store) > 0 && until.lessThanOrEqual(from)) return [new Set(), from];
  // A serverless process may live for only one request. If it cannot search a long gap quickly, it marks all totals for
  // an audit, and starts from now.
  const isFarBehind = (until.t - from.t) * 1000 > 2 * (tuning.searchEveryMs + searchLagMs(store));
  const mostMs = isAwaited && isFarBehind && !store.layout.readOnly ? tuning.searchWaitMs / 2 : tuning.mostSearchMs;
  const hasLastSearch = reaches && from.lessThanOrEqual(storedAt!);
  return [await searchHistory(store, { from, until, hasLastSearch, mostMs }), until];
}

/**
 * Records the edited fields, and then how far the search got. It is one command, so a failover cannot keep the second
 * write and lose the first. A user who may not write remembers the place instead.
 */
async function recordProgress(store: Store, searchedTo: Time): Promise<void> {
  unrecorded(store).searchedTo = searchedTo;
  if (store.layout.readOnly) return;
  const lags = searchLagMs(store) > 0;
  const progress = { $set: { searchedTo }, ...(lags && { $currentDate: { storedAt: { $type: "timestamp" } } }) };
  const writes = [
    { updateOne: { filter: { _id: EDITED_FIELDS_ID }, update: addingFields([...editedFields(store)]), upsert: true } },
    { updateOne: { filter: { _id: SEARCHED_TO_ID }, update: progress as mongo.Document, upsert: true } },
  ];
  // The two documents may be on two shards.
  if (lags) await store.totals.bulkWrite([writes.shift()!], { writeConcern: { w: "majority" } });
  await store.totals.bulkWrite(writes, { writeConcern: { w: 1 } });
  unrecorded(store).searchedTo = undefined;
}

async function searchOrThrow(store: Store, isAwaited: boolean): Promise<SearchOutcome> {
  const record = await readRecord(store);
  noteEdited(store, record.fields);
  const [edited, until] = await findEdits(store, record, isAwaited);
  if (edited !== "sums") {
    noteEdited(store, edited);
    if (reachesLastSearch(store, record)) await recordProgress(store, until).catch(ignore);
    else unrecorded(store).searchedTo = until;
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
    const { until } = await readRecord(store);
    // The first search may have met a real edit.
    if ((await searchHistory(store, { from: until, until, hasLastSearch: false, mostMs: 12_000 })) !== "sums")
      return true;
  }
  return false;
}
