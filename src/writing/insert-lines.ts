// Inserts lines, and finds out the ids that the server gave them. Ids that clients make are out of order within a
// second, which would break `start_tx_id` across processes.
//
// A small write uses upserts, which return their ids and so save a round trip. An upsert costs the server about as much
// as three inserts, so a larger write inserts its lines and reads the ids back.
import type { NewLine, StoredJournal, StoredLine } from "../storage/documents.js";
import { findInOneReply } from "../storage/one-reply.js";
import { routedTo } from "../storage/shards/book-ranges.js";
import { transactionView } from "../storage/view.js";
import type { ObjectId } from "../values/ids.js";
import type { Context } from "./request.js";
import type { Write } from "./send.js";

const MOST_UPSERTS = 12;

async function readBack({ store, session }: Context, entries: StoredJournal[], count: number): Promise<ObjectId[]> {
  const journals = entries.map(({ _id }) => _id);
  const books = entries.map(({ book }) => book);
  const filter = { _journal: { $in: journals }, ...routedTo(store, books) };
  const how = { projection: { _journal: 1 }, batchSize: count + 1 };
  const found = await findInOneReply<StoredLine>(transactionView(store, session), store.lines, filter, how);
  if (found.length !== count) throw new Error(`${found.length} lines name the journals of ${count} new ones`);
  const byJournal = new Map(journals.map((id): [string, ObjectId[]] => [id.toHexString(), []]));
  for (const { _id, _journal } of found) byJournal.get(_journal.toHexString())!.push(_id);
  // A router makes the ids in the order written, but its shards, or an index on the book, may give them back in another.
  if (store.topology === "sharded")
    for (const ids of byJournal.values()) ids.sort((a, b) => Buffer.compare(a.id, b.id));
  return [...byJournal.values()].flat();
}

export interface NewLines {
  write: Write;
  /** Once that is sent: the ids of the lines, entry by entry. */
  ids(): Promise<ObjectId[]> | ObjectId[];
}

/** `journals` are those that the lines name, in the same order. */
export function newLines(context: Context, lines: NewLine[], journals: StoredJournal[]): NewLines {
  const { topology, lines: to } = context.store;
  if (lines.length > (topology === "replica set" ? MOST_UPSERTS : 0))
    return { write: { to, inserts: lines }, ids: () => readBack(context, journals, lines.length) };
  const nothing = { _id: { $in: [] } };
  const updates = lines.map((replacement) => ({ filter: nothing, replacement, upsert: true }));
  let ids: ObjectId[] = [];
  return { write: { to, updates, onWritten: ({ upserted }) => (ids = upserted) }, ids: () => ids };
}
