// A capture, a void or a refund is planned from something that is stored. This reads that for a whole group at once.
import { type Followers, followerParts, followersIn } from "../rules/voids/refunds.js";
import { type Entries, entriesIn, entryParts } from "../rules/voids/refundable.js";
import type { StoredHold } from "../storage/documents.js";
import { routedTo } from "../storage/shards/book-ranges.js";
import { type Found, type Parts, readTogether } from "../storage/together.js";
import { transactionView } from "../storage/view.js";
import type { ObjectId } from "../values/ids.js";
import { booksOf, type Context, type Request } from "./request.js";

/** What a request needs to have read, by the ids of holds and of journals. */
export type Needs = Partial<Record<"holds" | "journals" | "lines" | "refunds", readonly ObjectId[]>>;

export interface Sources extends Entries, Found {
  /** By their ids. */
  holds: ReadonlyMap<string, StoredHold>;
  followers: Followers;
}

const NO_SOURCES: Sources = {
  parts: {},
  holds: new Map(),
  journals: new Map(),
  lines: new Map(),
  followers: new Map(),
};

/** Reads what some requests need, and `more` in the same round trip. If they need nothing, it reads nothing. */
export async function readSources(
  { store, session }: Context,
  requests: readonly Request[],
  more: Parts,
): Promise<Sources> {
  const needy = requests.filter(({ needs }) => needs);
  if (needy.length === 0) return NO_SOURCES;
  const needed = (kind: keyof Needs): ObjectId[] => needy.flatMap(({ needs }) => needs![kind] ?? []);
  const books = booksOf(needy);
  const $match = { _id: { $in: needed("holds") }, ...routedTo(store, books) };
  const { parts } = await readTogether(transactionView(store, session), {
    ...more,
    holds: $match._id.$in.length > 0 ? { from: store.holds, pipeline: [{ $match }], size: "unknown" } : undefined,
    ...entryParts(store, books, needed("journals"), needed("lines")),
    ...followerParts(store, books, needed("refunds")),
  });
  const holds = new Map(((parts.holds ?? []) as StoredHold[]).map((hold) => [String(hold._id), hold]));
  return { parts, holds, ...entriesIn(parts), followers: followersIn(parts, needed("refunds")) };
}
