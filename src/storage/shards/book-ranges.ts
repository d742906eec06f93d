// Where a book's documents are in each collection. A router sends a command only to the shards that its filter can
// match, so on a sharded cluster every filter names its book.
import type { Role } from "../../schemas/layout.js";
import type { Fields } from "../../values/plain.js";
import type { ServerInfo } from "../server-info.js";

/**
 * The collections whose `_id` is a JSON array that starts with the book's name, and the words that can stand before
 * that array. The other collections have a field `book`.
 */
export const ID_PREFIXES: Partial<Record<Role, readonly string[]>> = {
  keys: [""],
  terms: [""],
  closings: [""],
  gates: ["", "notice"],
  totals: ["Total", "", "checkpoint", "cursor"],
};

/** What the ids start with whose book's name starts with `text`. */
export function startOfIds(prefix: string, text: string): string {
  return prefix + JSON.stringify([text]).slice(0, -2);
}

/** The ids of one book. Its name ends in a quotation mark, and the range at the character after that. */
export function idsOfBook(prefix: string, book: string): { $gte: string; $lt: string } {
  const start = startOfIds(prefix, book);
  return { $gte: `${start}"`, $lt: `${start}#` };
}

/** Matches all that some books have in a collection. */
export function ofBooks(role: Role, books: readonly string[]): Fields {
  const prefixes = ID_PREFIXES[role];
  if (!prefixes) return { book: { $in: books } };
  return { $or: books.flatMap((book) => prefixes.map((prefix) => ({ _id: idsOfBook(prefix, book) }))) };
}

/** What to add to a filter by ids, to route it. Without shards it is nothing, which spares the planner a choice. */
export function routedTo({ topology }: ServerInfo, books: string | readonly string[]): Fields | undefined {
  if (topology !== "sharded") return undefined;
  return { book: typeof books === "string" ? books : { $in: [...new Set(books)] } };
}

/** The same for a filter by patterns of ids, which by itself would also go to the shard with the last range. */
export function routedToIds({ topology }: ServerInfo, prefix: string, book: string): Fields | undefined {
  return topology === "sharded" ? { $and: [{ _id: idsOfBook(prefix, book) }] } : undefined;
}
