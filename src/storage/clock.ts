// The primary's clock, or on a cluster the routers', is the one that all processes share. Each remembers how far its own is from it.
import { perStore, type Store } from "./store.js";

const offsetOf = perStore(() => ({ milliseconds: 0 }));

/** Takes note of a time that the server has just given. */
export function noteServerTime(store: Store, now: Date): Date {
  offsetOf(store).milliseconds = now.getTime() - Date.now();
  return now;
}

export async function serverTime(store: Store): Promise<Date> {
  return noteServerTime(store, (await store.db.command({ hello: 1 }, { readPreference: "primary" })).localTime as Date);
}

/** What the server's clock probably shows, without asking it. */
export function guessServerTime(store: Store): number {
  return Date.now() + offsetOf(store).milliseconds;
}

/** A stretch of time that "now" lies in. A query that must use an index is written for all of it. */
export interface Around {
  earliest: Date;
  latest: Date;
}

export function around(now: number, slackMs: number): Around {
  return { earliest: new Date(now - slackMs), latest: new Date(now + slackMs) };
}
