// The one parser behind every read.
import { outermost, parseAccount } from "../../values/accounts.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import { parseDate } from "../../values/dates.js";
import { isId, parseId } from "../../values/ids.js";
import { isPlainObject, parseFields } from "../../values/plain.js";
import { resolveKey } from "./casts.js";
import { parseCondition } from "./conditions.js";
import type { Selection } from "./selection.js";

function parseAccounts(layout: Layout, value: unknown): string[] {
  const accounts = Array.from(Array.isArray(value) ? value : [value], (account: unknown) => {
    if (typeof account !== "string") throw new InvalidInputError("account", account, "expected an account's name");
    parseAccount(account);
    layout.chart?.checkQueryable(account);
    return account;
  });
  return outermost(accounts);
}

/** Takes in a key that has a meaning of its own. A bound given as `null` is no bound, as in Medici. */
function takeWord(layout: Layout, selection: Selection, key: string, value: unknown): boolean {
  if (key === "account") selection.accounts = parseAccounts(layout, value);
  else if (key === "start_date") selection.from = value === null ? undefined : parseDate(key, value);
  else if (key === "end_date") selection.to = value === null ? undefined : parseDate(key, value);
  else if (key === "start_tx_id" || key === "end_tx_id") {
    if (value !== null) selection.where.push({ _id: { [key === "end_tx_id" ? "$lte" : "$gt"]: parseId(key, value) } });
  } else if (key === "excludeVoided") {
    if (typeof value !== "boolean") throw new InvalidInputError(key, value, "expected true or false");
    selection.excludeVoided = value;
  } else if (key === "book") {
    if (value !== selection.book.name) throw new InvalidInputError(key, value, "a query cannot leave its book");
  } else if (key === "currency" && layout.money.currencies) selection.currency = layout.money.parseCurrency(value);
  else return false;
  return true;
}

/** `{ meta: { client } }` means `{ "meta.client" }`, which reaches a meta key that shares its name with a word. */
function withMetaSpread(query: object): [string, unknown][] {
  return Object.entries(query).flatMap(([key, value]): [string, unknown][] => {
    if (key !== "meta") return [[key, value]];
    if (!isPlainObject(value)) throw new InvalidInputError(key, value, "expected an object of meta keys");
    return Object.entries(value).map(([name, inner]) => [`meta.${name}`, inner]);
  });
}

/** Parses a query for rows. */
export async function parseQuery(layout: Layout, book: BookSettings, query: unknown): Promise<Selection> {
  const selection: Selection = { book, where: [] };
  // Sorted, so that the same query has the same cache key and cursors however it is written.
  for (const [key, value] of withMetaSpread(parseFields("query", query ?? {})).sort(([a], [b]) => (a < b ? -1 : 1))) {
    if (value === undefined) throw new InvalidInputError(key, value, "leave a filter out, or give it a value");
    if (takeWord(layout, selection, key, value)) continue;
    const { path, cast } = resolveKey(layout, key);
    selection.where.push({ [path]: await parseCondition(key, value, cast) });
    const namesOneEntry = (path === "_journal" || path === "_id") && (isId(value) || typeof value === "string");
    if (namesOneEntry || path === "voided" || path === "void_reason") selection.uncached = true;
  }
  return selection;
}

/** Parses a query for a sum, which must name its currency where there are several. */
export async function parseSumQuery(layout: Layout, book: BookSettings, query: unknown): Promise<Selection> {
  const selection = await parseQuery(layout, book, query);
  if (layout.money.currencies) layout.money.parseCurrency(selection.currency);
  return selection;
}
