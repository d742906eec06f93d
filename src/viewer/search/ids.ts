// Finds entries and holds by an id or by an idempotency key. Each of these is one lookup in an index.
import {
  keyId,
  type ObjectId,
  parseId,
  type StoredHold,
  type StoredKey,
  type StoredLine,
  type View,
} from "../../internal.js";

/** One `commitAll` stores any number of entries under its key. */
export const MOST_OF_A_KEY = 25;

export interface FoundById {
  /** A line of each entry: the one with the id, or else its first. */
  lines: StoredLine[];
  holds: StoredHold[];
  /** What the text turned out to be. */
  kinds: string[];
  hasMore: boolean;
}

export async function findById({ store, options }: View, book: string, typed: string): Promise<FoundById> {
  const text = typed.trim();
  const id = /^[0-9a-f]{24}$/i.test(text) ? parseId("id", text) : undefined;
  // A user who may not read the totals may not read keys or holds either, and a standalone server has none.
  const keyIds = [keyId(book, typed), keyId(book, text)];
  const key = store.hasTotals ? await store.keys.findOne<StoredKey>({ _id: { $in: keyIds } }, options) : null;
  const ids = [...(id ? [id] : []), ...(key?.ids.slice(0, MOST_OF_A_KEY) ?? [])];

  const lineWhere = async (filter: Record<string, ObjectId>): Promise<StoredLine[]> => {
    const line = await store.lines.findOne<StoredLine>(filter, options);
    return line?.book === book ? [line] : [];
  };
  const own = id ? await lineWhere({ _id: id }) : [];
  const firsts: StoredLine[] = [];
  for (const _journal of ids) firsts.push(...(await lineWhere({ _journal })));
  const holds =
    store.hasTotals && ids.length > 0
      ? await store.holds.find<StoredHold>({ _id: { $in: ids }, book }, options).toArray()
      : [];

  const kinds = {
    "the id of an entry": firsts.some(({ _journal }) => id?.equals(_journal)),
    "the id of a line": own.length > 0,
    "the id of a hold": holds.some(({ _id }) => id?.equals(_id)),
    "an idempotency key": key !== null,
  };
  return {
    lines: [...own, ...firsts],
    holds,
    kinds: Object.entries(kinds).flatMap(([kind, isSo]) => (isSo ? [kind] : [])),
    hasMore: (key?.ids.length ?? 0) > MOST_OF_A_KEY,
  };
}
