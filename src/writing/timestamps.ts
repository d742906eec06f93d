// Lines of one date are ordered by `timestamp`, and then by their journal's id. An id says when the entry was begun,
// so it is the timestamp that has to say when it was committed.
import { setTimeout as sleep } from "node:timers/promises";
import type { StoredJournal } from "../storage/documents.js";
import { perStore, type Store } from "../storage/store.js";

/** If the clock goes back by more than this, timestamps follow it. Otherwise they keep rising. */
const MOST_LEAD_MS = 60_000;
/** Well within the minute that a database transaction may last. */
const MOST_WAIT_MS = 30_000;

/** An entry's place among those of its date. */
interface Place {
  time: number;
  journal: string;
}

/** The last place that this process has given out. */
const lastOf = perStore((): Place => ({ time: 0, journal: "" }));

function later(a: Place, b: Place): Place {
  return (a.time === b.time ? a.journal > b.journal : a.time > b.time) ? a : b;
}

/**
 * Runs `insert` with a timestamp for each journal, such that they sort in the order given, and after all that this
 * process wrote before.
 *
 * A journal with a lower id than the one before it takes the next millisecond, so many of them run ahead of the clock.
 * This then waits for the clock, or else another process's next entry would sort before them.
 */
export async function withTimestamps(
  store: Store,
  journals: readonly StoredJournal[],
  now: number,
  insert: (timestamps: Date[]) => Promise<void>,
): Promise<void> {
  const started = performance.now();
  const last = lastOf(store);
  if (last.time - now > MOST_LEAD_MS) last.time = 0;
  const start = later({ ...last }, { time: now, journal: "" });
  const lastByDate = new Map<number, Place>();
  const places = journals.map(({ _id, datetime }) => {
    const before = lastByDate.get(datetime.getTime()) ?? start;
    const journal = _id.toHexString();
    const place = { time: journal < before.journal ? before.time + 1 : before.time, journal };
    lastByDate.set(datetime.getTime(), place);
    return place;
  });
  await insert(places.map(({ time }) => new Date(time)));
  const end = places.reduce(later);
  const lead = end.time - start.time - (performance.now() - started);
  if (lead > 0) await sleep(Math.min(Math.ceil(lead), MOST_WAIT_MS));
  Object.assign(last, later(last, end));
}
