// Notices edits that were made behind the ledger's back. While totals are in use, it looks through the server's
// history every few seconds, and closes the stream again, so that nothing keeps the process alive.
import type { BookSettings } from "../../schemas/layout.js";
import { perStore, type Store } from "../store.js";
import { tuning } from "../totals/tuning.js";
import { ignore, waitAtMost } from "../turns.js";
import { type Known, nextEdit } from "./history.js";
import { DOUBTS_ID, doubtUntil, knownEdits, later, markEdited, type Time, WATCH_ID } from "./marks.js";

/** Whether totals may be used: `"blind"` where this server or user has no history to look through. */
export type Outlook = "clear" | "blind" | "unknown";

function isRefusal(error: unknown): boolean {
  return (error as Error).name === "MongoServerError";
}

class Lookout {
  /** When the last look that finished had begun. */
  private lookedAt = -Infinity;
  private looking: { done: Promise<void>; awaited: Promise<void> } | undefined;
  private blind = false;
  /** How far it has looked, while the database does not have that on record. */
  private unrecorded: { token: unknown; at: Time } | undefined;

  constructor(private readonly store: Store) {}

  /** Starts a look if one is due, and waits a little for it if the last is too old to go by. */
  outlook(book: BookSettings): Outlook | Promise<Outlook> {
    const oldest = performance.now() - Math.min(2 * tuning.lookEveryMs, book.balanceSnapshotSec * 1000);
    const now = (): Outlook => (this.lookedAt < oldest ? "unknown" : this.blind ? "blind" : "clear");
    if (this.lookedAt < oldest) return this.start().awaited.then(now);
    if (performance.now() - this.lookedAt >= tuning.lookEveryMs) this.start();
    return now();
  }

  /** For background work, which can wait as long as a look takes. */
  async keepUp(): Promise<void> {
    if (performance.now() - this.lookedAt >= tuning.lookEveryMs) await this.start().done;
  }

  private start(): NonNullable<Lookout["looking"]> {
    if (this.looking) return this.looking;
    const started = performance.now();
    const done = this.look()
      .then(() => void (this.lookedAt = started), ignore)
      .finally(() => (this.looking = undefined));
    return (this.looking = { done, awaited: waitAtMost(tuning.lookWaitMs, done) });
  }

  private async look(): Promise<void> {
    const { store } = this;
    const reply = await store.db.command(
      { find: store.totals.collectionName, filter: { _id: { $in: [DOUBTS_ID, WATCH_ID] } } },
      store.totals.bsonOptions,
    );
    const at = reply.operationTime as Time;
    const [doubts, watch] = [DOUBTS_ID, WATCH_ID].map((id) =>
      reply.cursor.firstBatch.find(({ _id }: { _id: string }) => _id === id),
    );
    const own = knownEdits(store);
    const last = this.unrecorded && !watch?.at?.greaterThan(this.unrecorded.at) ? this.unrecorded : watch;
    // Another process has looked further, and has put on record whatever this one could not.
    if (this.unrecorded && last === watch) own.doubts = { lines: doubts?.lines, holds: doubts?.holds };
    // Only what is on record may be passed over, unless this process is the only one that goes by this look.
    const known: Known =
      last === watch
        ? { ...doubts, fields: ["voided", "void_reason", ...(watch?.edited ?? [])] }
        : { lines: later(own.doubts.lines, doubts?.lines), holds: own.doubts.holds, fields: own.fields };
    let recorded = last === watch && !store.layout.readOnly;
    const record = (write: Promise<unknown>): Promise<unknown> => write.catch(() => (recorded = false));

    // A point in the future is another server's, and came with a backup.
    let token: unknown = last?.at?.greaterThan(at) ? undefined : last?.token;
    while (token) {
      const next = await nextEdit(store, token, known).catch((error) =>
        isRefusal(error) ? undefined : Promise.reject(error),
      );
      token = next?.edit?.of === "sums" ? undefined : next?.token;
      if (!next?.edit) break;
      if (next.edit.of === "fields") {
        known.fields = [...known.fields, ...next.edit.fields];
        await record(markEdited(store, next.edit.fields));
      } else if (next.edit.of === "holds")
        await record(doubtUntil(store, { holds: (known.holds = later(at, next.edit.at)) }));
    }
    if (!token) {
      // A sum has changed, or the history does not reach back. Either way all is in doubt, and the rest is no news.
      token = await nextEdit(store, undefined, known).then(
        (next) => next.token,
        (error) => (isRefusal(error) ? undefined : Promise.reject(error)),
      );
      const now = (await store.db.command({ ping: 1 })).operationTime as Time;
      if (token) await record(doubtUntil(store, { lines: now, holds: now }));
    }
    this.blind = !token;
    if (!token) return;
    if (recorded)
      await record(
        store.totals.updateOne({ _id: WATCH_ID }, { $set: { token, at } }, { upsert: true, writeConcern: { w: 1 } }),
      );
    this.unrecorded = recorded ? undefined : { token, at };
  }
}

export const lookoutOf = perStore((store) => new Lookout(store));
