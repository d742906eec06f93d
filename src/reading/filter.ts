import { hiddenAmong } from "../rules/voids/hidden.js";
import { parseQuery } from "../storage/query/parse.js";
import { matchOf, narrow } from "../storage/query/selection.js";
import type { Call } from "./call.js";

/** The MongoDB filter for a query. What it says of journals and of voids becomes a list of ids, as they are now. */
export async function filter(call: Call, query: unknown): Promise<{ book: string; [path: string]: unknown }> {
  return call.readLines(await parseQuery(call.layout, call.book, query), async (view, selection) => {
    const hidden = selection.excludeVoided ? [{ _journal: { $nin: await hiddenAmong(view, selection) } }] : [];
    // The app's query has the collection's collation, which only a selection with some condition allows for.
    const always = view.store.collation ? [{}] : [];
    const { filter } = matchOf(view.store, [...hidden, ...always].reduce(narrow, selection));
    return { ...filter, book: call.book.name };
  });
}
