import { parseQuery } from "../queries/parse.js";
import { hiddenAmong } from "../rules/voids/hidden.js";
import { matchOf, narrow } from "../storage/selection.js";
import type { Fields } from "../values/plain.js";
import type { Call } from "./call.js";

/** The same accounts, as conditions on `account_path`. Medici's filters have these, so its users' indexes do too. */
function segmentsOf(accounts: readonly string[] = []): Fields {
  const paths = accounts.map((account) => account.split(":"));
  const depth = paths.reduce((least, path) => Math.min(least, path.length), paths[0]?.length ?? 0);
  const conditions = Array.from({ length: depth }, (_, index) => {
    const segments = [...new Set(paths.map((path) => path[index]))];
    return [`account_path.${index}`, segments.length === 1 ? segments[0] : { $in: segments }];
  });
  return Object.fromEntries(conditions) as Fields;
}

/** The MongoDB filter for a query. What it says of journals and of voids becomes a list of ids, as they are now. */
export async function filter(call: Call, query: unknown): Promise<{ book: string; [path: string]: unknown }> {
  return call.readLines(await parseQuery(call.layout, call.book, query), async (view, selection) => {
    const hidden = selection.excludeVoided ? [{ _journal: { $nin: await hiddenAmong(view, selection) } }] : [];
    // The app's query has the collection's collation, which only a selection with some condition allows for.
    const always = view.store.collation ? [{}] : [];
    const { filter } = matchOf(view.store, [...hidden, ...always].reduce(narrow, selection));
    return { ...filter, ...segmentsOf(selection.accounts), book: call.book.name };
  });
}
