// Reads in a snapshot, if that is up to date. A snapshot is cheaper than a transaction: it holds no lock, and needs no
// round trip to end it. But it shows only what a majority of members has. On servers where `server-info.ts` has confirmed
// it, the reply says whether there are later writes.
import type { ClientSession, mongo } from "mongoose";
import { MediciError } from "../values/errors/index.js";
import { outsideAnyCall } from "../values/tracing.js";
import { showsLag } from "./server-info.js";
import { perStore, type Store } from "./store.js";
import { type Read, type ReadSettings, type View, wholeBatch } from "./view.js";

const LAG_MEMORY_MS = 20;
const lagOf = perStore(() => ({ until: 0 }));

const ASK_AGAIN_MS = 60_000;
const lastTest = perStore(() => ({ at: Date.now() }));

/** That test may have failed because of an election or an outage, so it is repeated now and then. */
function mayUseSnapshots(store: Store): boolean {
  if (!store.showsLag && store.topology === "replica set" && Date.now() - lastTest(store).at > ASK_AGAIN_MS) {
    lastTest(store).at = Date.now();
    void outsideAnyCall(() => showsLag(store.db, store.totals)).then((answer) => (store.showsLag = answer));
  }
  return store.showsLag;
}

type Session = ClientSession & { snapshotTime?: mongo.Timestamp };

function viewOf(store: Store, session: Session): View & Required<Pick<View, "confirm">> {
  /** The primary's last write, as the first reply that we saw gave it. */
  let lastWrite: mongo.Timestamp | undefined;
  const command = async <T>(document: mongo.Document): Promise<T[] | undefined> => {
    const reply = await store.db.command(document, { ...store.lines.bsonOptions, session });
    lastWrite ??= reply.operationTime as mongo.Timestamp | undefined;
    return wholeBatch(reply);
  };
  const confirm = async (): Promise<void> => {
    // Cursors show only the cluster time. It never trails the last write, but a transaction leaves it ahead for seconds.
    const clusterTime = session.clusterTime?.clusterTime;
    if (clusterTime && session.snapshotTime?.equals(clusterTime)) lastWrite = clusterTime;
    if (!lastWrite) await command({ find: store.lines.collectionName, filter: { _id: "" } });
    if (!lastWrite || !session.snapshotTime?.equals(lastWrite)) throw new Error("The snapshot lags");
  };
  // The level is spelt out, or one in the connection string would take its place.
  const options = { session, readConcern: { level: "snapshot" } } as const;
  return { store, options, isolated: true, confirm, command };
}

/** Runs `read` in a snapshot. If that lags, or on any trouble, this resolves to nothing. */
export async function inCurrentSnapshot<T>(
  store: Store,
  { hint }: ReadSettings,
  read: Read<T>,
): Promise<{ result: T } | undefined> {
  const lag = lagOf(store);
  if (!mayUseSnapshots(store) || Date.now() < lag.until) return undefined;
  const session = store.client.startSession({ snapshot: true });
  const view = viewOf(store, session);
  view.hint = hint;
  try {
    const result = await read(view);
    await view.confirm();
    return { result };
  } catch (error) {
    if (error instanceof MediciError || (error instanceof Error && error.name === "MongoServerSelectionError"))
      throw error;
    lag.until = Date.now() + LAG_MEMORY_MS;
    return undefined;
  } finally {
    await session.endSession();
  }
}
