// The one parser behind every read.
import { OF_JOURNAL } from "../schemas/journal.js";
import type { BookSettings, Layout } from "../schemas/layout.js";
import type { Selection } from "../storage/selection.js";
import { MOST } from "../values/bounds.js";
import { InvalidInputError } from "../values/errors/index.js";
import { isId, parseId } from "../values/ids.js";
import { isPlainObject, parseFields } from "../values/plain.js";
import { weigh } from "../values/weight.js";
import { selectAccounts } from "./accounts.js";
import { hasOperators, parseCondition } from "./conditions.js";
import { parseJournalCondition } from "./journals.js";
import { resolveKey } from "./keys.js";
import { withStoredForms } from "./stored-forms.js";

const BOUNDS = ["start_date", "end_date", "start_tx_id", "end_tx_id", "excludeVoided"];

/** As in Medici, a bound with no value is no bound. A filter with none is refused, as it would widen the answer. */
export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || value === "";
}

/** Takes in a key that has a meaning of its own. */
function takeWord(layout: Layout, selection: Selection, key: string, value: unknown): boolean {
  if (key === "account") selectAccounts(layout, selection, value);
  else if (key === "start_date") selection.from = layout.calendar.parse(key, value);
  else if (key === "end_date") selection.to = layout.calendar.parse(key, value, "end");
  else if (key === "start_tx_id" || key === "end_tx_id") {
    selection.where.push({ _id: { [key === "end_tx_id" ? "$lte" : "$gt"]: parseId(key, value) } });
  } else if (key === "excludeVoided") {
    if (typeof value !== "boolean") throw new InvalidInputError(key, value, "expected true or false");
    selection.excludeVoided = value;
  } else if (key === "book") {
    if (value !== selection.book.name) throw new InvalidInputError(key, value, "a query cannot leave its book");
  } else if (key === "currency" && layout.money.currencies) selection.currency = layout.money.parseCurrency(value);
  else return false;
  return true;
}

/**
 * `{ meta: { client } }` means `{ "meta.client" }`, which reaches a meta key that shares its name with a word.
 * Likewise `{ _journal: { invoice } }`, unless that is an operator on the journal's id.
 */
function spread(query: object): [string, unknown][] {
  return Object.entries(query).flatMap(([key, value]): [string, unknown][] => {
    if (key === "meta" && !isPlainObject(value))
      throw new InvalidInputError(key, value, "expected an object of meta keys");
    const isFields = key === "meta" || (key === "_journal" && isPlainObject(value) && !hasOperators(value));
    return isFields ? Object.entries(value).map(([name, inner]) => [`${key}.${name}`, inner]) : [[key, value]];
  });
}

/** Parses a query for rows. */
export async function parseQuery(layout: Layout, book: BookSettings, query: unknown): Promise<Selection> {
  const selection: Selection = { book, where: [] };
  const lines = { calendar: layout.calendar, resolve: (key: string) => resolveKey(layout, key) };
  // Sorted, so that the same query has the same cache key and cursors however it is written.
  for (const [key, value] of spread(parseFields("query", query ?? {})).sort(([a], [b]) => (a < b ? -1 : 1))) {
    if (BOUNDS.includes(key) && isBlank(value)) continue;
    if (value === undefined) throw new InvalidInputError(key, value, "leave a filter out, or give it a value");
    if (takeWord(layout, selection, key, value)) continue;
    if (key.startsWith(OF_JOURNAL)) {
      (selection.ofJournal ??= []).push(await parseJournalCondition(layout, key.slice(OF_JOURNAL.length), value));
      continue;
    }
    const field = resolveKey(layout, key);
    selection.where.push(await parseCondition(lines, key, field, value));
    const namesOneEntry = ["_journal", "_id"].includes(field.path) && (isId(value) || typeof value === "string");
    if (namesOneEntry) selection.uncached = true;
  }
  // Each account goes to the server twice: as a name, and as a pattern for its sub-accounts.
  const bytes = 2 * weigh(selection.accounts) + weigh(selection.where);
  if (bytes > MOST.queryBytes)
    throw new InvalidInputError("size of the query", bytes, `the most is ${MOST.queryBytes} bytes`);
  return withStoredForms(layout, selection);
}

/** Parses a query for a sum, which must name its currency where there are several. */
export async function parseSumQuery(layout: Layout, book: BookSettings, query: unknown): Promise<Selection> {
  const selection = await parseQuery(layout, book, query);
  if (layout.money.currencies) layout.money.parseCurrency(selection.currency);
  return selection;
}
