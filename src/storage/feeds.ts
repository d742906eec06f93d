// `watch()` starts at its call, but needs a trip to learn where that is in the server's history. Writes on the same
// connection wait for that trip, so that none of them can come before the start.
import type { Connection } from "mongoose";

const starting = new WeakMap<Connection, Promise<unknown>>();

export function noteFeedStarting(connection: Connection, start: Promise<unknown>): void {
  const all = Promise.allSettled([starting.get(connection), start]).then(() => {
    if (starting.get(connection) === all) starting.delete(connection);
  });
  starting.set(connection, all);
}

/** Settles once every feed knows where it starts. Usually there is no feed to wait for. */
export function feedsStarting(connection: Connection): Promise<unknown> | undefined {
  return starting.get(connection);
}
