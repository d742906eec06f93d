// Lines of one date are ordered by `timestamp`, and then by their journal's id. An id says when the entry was begun,
// so it is the timestamp that has to say when it was committed.
import { perStore, type Store } from "../storage/store.js";
import type { ObjectId } from "../values/ids.js";

/** A clock that is set back by more than this is believed. */
const MOST_LEAD_MS = 60_000;

const lastOf = perStore(() => ({ timestamp: new Date(0), journal: "" }));

/** The timestamp for an entry that is written at `now`, such that it sorts after all that this process wrote before. */
export function nextTimestamp(store: Store, id: ObjectId, now: number): Date {
  const last = lastOf(store);
  const journal = id.toHexString();
  const lead = last.timestamp.getTime() - now;
  if (lead < 0 || lead > MOST_LEAD_MS) last.timestamp = new Date(now);
  else if (journal < last.journal) last.timestamp = new Date(last.timestamp.getTime() + 1);
  last.journal = journal;
  return last.timestamp;
}
