// Lines of one date are ordered by `timestamp`, and then by their journal's id. Timestamps are chosen so that this is
// the order in which they were committed.
import { setTimeout as sleep } from "node:timers/promises";
import { perStore, type Store } from "../storage/store.js";
import type { Post } from "./request.js";

/** If the clock goes back by more than this, timestamps follow it. Otherwise they keep rising. */
const MOST_SETBACK_MS = 60_000;
const MOST_WAIT_MS = 30_000;

/** An entry's place among those of its date. */
interface Place {
  time: number;
  journal: string;
}

/** The latest time that this process has seen, and for each date the last place given out at that time or later. */
const givenOut = perStore(() => ({ time: 0, byDate: new Map<number, Place>() }));

/**
 * Runs `insert` with a timestamp for each post, such that they sort in the order given, and after all that this process
 * wrote before.
 *
 * A journal with a lower id than the one before it takes the next millisecond. Many of those run ahead of the clock,
 * which is then recorded in the post's `aheadUntil`.
 */
export async function withTimestamps(
  store: Store,
  posts: readonly Post[],
  now: number,
  insert: (timestamps: Date[]) => Promise<void>,
): Promise<void> {
  const given = givenOut(store);
  const isSetBack = given.time - now > MOST_SETBACK_MS;
  const time = (given.time = isSetBack ? now : Math.max(given.time, now));
  for (const [date, place] of given.byDate) if (isSetBack || place.time < time) given.byDate.delete(date);
  const places = new Map<number, Place>();
  const timestamps = posts.map((post) => {
    const date = post.journal.datetime.getTime();
    const before = places.get(date) ?? given.byDate.get(date) ?? { time, journal: "" };
    const journal = post.journal._id.toHexString();
    const place = { time: journal < before.journal ? before.time + 1 : before.time, journal };
    places.set(date, place);
    if (place.time > time) post.aheadUntil = performance.now() + Math.min(place.time - time, MOST_WAIT_MS);
    return new Date(place.time);
  });
  await insert(timestamps);
  for (const [date, place] of places) given.byDate.set(date, place);
}

/** Waits until the clock has passed the posts' timestamps. Until then, another process's entry could sort before them. */
export async function clockPasses(posts: readonly Post[]): Promise<void> {
  const waitMs = posts.reduce((latest, { aheadUntil = 0 }) => Math.max(latest, aheadUntil), 0) - performance.now();
  if (waitMs > 0) await sleep(Math.ceil(waitMs));
}
