// The documents that one book owns, as a dump has them.
import type { mongo } from "mongoose";
import { type Fields, idsOfBook, NEWEST_FIRST, type Store, type View } from "../../internal.js";

interface Selected {
  filter: Fields;
  sort: mongo.Sort;
  /** It leaves out the fields that are derived. */
  projection?: Fields;
}

const byId = (book: string): Selected => ({ filter: { _id: idsOfBook("", book) }, sort: { _id: 1 } });

/** The order is fixed, so that equal books have equal dumps. It keeps the lines of an entry as they were written. */
const SELECTED = {
  lines: (book) => ({ filter: { book }, sort: NEWEST_FIRST, projection: { _seq: 0 } }),
  journals: (book) => ({ filter: { book }, sort: { _id: 1 } }),
  // Format 2 stored sums of holds among them.
  holds: (book) => ({
    filter: { book, status: { $ne: "tally" } },
    sort: { _id: 1 },
    projection: { tally: 0, talliedLines: 0 },
  }),
  keys: byId,
  terms: byId,
  closings: byId,
} satisfies Record<string, (book: string) => Selected>;

/** A kind of document, by the role of its collection. */
export type Kind = keyof typeof SELECTED;
export const KINDS = Object.keys(SELECTED) as Kind[];
export type Counts = Record<Kind, number>;

export function noCounts(): Counts {
  return Object.fromEntries(KINDS.map((kind) => [kind, 0])) as Counts;
}

export function totalOf(counts: Counts): number {
  return KINDS.reduce((sum, kind) => sum + counts[kind], 0);
}

/** A small batch is freed by the young-generation garbage collector. */
const BATCH = 1_000;

/** The BSON of each of a book's documents of one kind. */
export function recordsOf({ store, options }: View, kind: Kind, book: string): AsyncIterable<Uint8Array> {
  const { filter, ...how } = SELECTED[kind](book);
  return store[kind].find<Uint8Array>(filter, { ...how, ...options, raw: true, batchSize: BATCH, allowDiskUse: true });
}

/** The BSON of the documents with these ids, whichever book they are of. */
export function recordsWithIds(store: Store, kind: Kind, ids: readonly unknown[]): AsyncIterable<Uint8Array> {
  const { projection }: Selected = SELECTED[kind]("");
  const options = { ...(projection && { projection }), raw: true, batchSize: ids.length + 1 };
  return store[kind].find<Uint8Array>({ _id: { $in: ids as never[] } }, options);
}

export async function countRecords({ store, options }: View, book: string): Promise<Counts> {
  const counts = noCounts();
  for (const kind of KINDS) counts[kind] = await store[kind].countDocuments(SELECTED[kind](book).filter, options);
  return counts;
}

export async function hasRecords(store: Store, book: string): Promise<boolean> {
  for (const kind of KINDS) if (await store[kind].findOne(SELECTED[kind](book).filter)) return true;
  return false;
}
