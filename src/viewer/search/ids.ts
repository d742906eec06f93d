// Finds entries and holds by an id, an idempotency key, or a field that has an index. Each of these is one lookup in an index.
import {
  distinctIds,
  distinctValues,
  type Fields,
  keyId,
  type ObjectId,
  parseId,
  type StoredHold,
  type StoredKey,
  type StoredLine,
  type View,
} from "../../internal.js";
import { findByFields } from "./indexed-fields.js";

/** Any number of entries can share a field's value, or the key of a `commitAll`. */
export const MOST_OF_A_KEY = 25;

export interface FoundById {
  /** A line of each entry: the one with the id, or else its first. */
  lines: StoredLine[];
  holds: StoredHold[];
  /** What the text turned out to be. */
  kinds: string[];
  hasMore: boolean;
  /** Filters for the holds that have the text in an indexed field. */
  ofHolds: Fields[];
}

/** The text without what a log or a shell puts around an id or a key. */
function unwrapped(typed: string): string {
  const inner = /^(?:new )?ObjectId\((.*)\)$/i.exec(typed.trim())?.[1] ?? typed;
  return inner.trim().replace(/^(["'`“])(.*)["'`”]$/, "$2");
}

export async function findById(view: View, book: string, typed: string): Promise<FoundById> {
  const { store, options } = view;
  const text = unwrapped(typed);
  const id = /^[0-9a-f]{24}$/i.test(text) ? parseId("id", text) : undefined;
  // A user who may not read the totals may not read keys or holds either, and a standalone server has none.
  const keyIds = [typed, typed.trim(), text].map((each) => keyId(book, each));
  const key = store.hasTotals ? await store.keys.findOne<StoredKey>({ _id: { $in: keyIds } }, options) : null;
  // The key of a `commitAll` can name entries of other books.
  const ofKey =
    key && key.ids.length > 1
      ? await distinctValues(store.journals, "_id", { _id: { $in: key.ids }, book }, options)
      : key?.ids;
  const inBook = new Set(ofKey?.map(String));
  const byFields = await findByFields(view, book, text);
  const named = distinctIds([...(key?.ids.filter((each) => inBook.has(String(each))) ?? []), ...byFields.journals]);
  const ids = distinctIds([id, ...named.slice(0, MOST_OF_A_KEY)]);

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
    [`a value of ${byFields.paths.join(" and of ")}`]: byFields.paths.length > 0,
  };
  return {
    lines: [...own, ...firsts],
    holds,
    kinds: Object.entries(kinds).flatMap(([kind, isSo]) => (isSo ? [kind] : [])),
    hasMore: named.length > MOST_OF_A_KEY || byFields.isPartial,
    ofHolds: byFields.ofHolds,
  };
}
