// The orders of lines, and the filter for "after this line".
import { isDate } from "../values/time/dates.js";
import { InvalidInputError } from "../values/errors/index.js";
import { isId, parseId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";

/** In both, an entry's lines stay in the order written. */
export type Order = "asc" | "desc";

/** `"reversed"` is the exact reverse of `"asc"`, so each entry's lines come backwards. A running balance needs that. */
export type LineOrder = Order | "reversed";

export function parseOrder(order: unknown = "desc"): Order {
  if (order === "asc" || order === "desc") return order;
  throw new InvalidInputError("order", order, 'expected "asc" or "desc"');
}

/** Where a page ended. */
export interface Place {
  /** The last line's `datetime`, `timestamp`, `_journal` and `_id`. */
  values: unknown[];
  /** Whether the whole page had that one date, so that any number of earlier lines may share it. */
  tied: boolean;
}

const FIELDS = ["datetime", "timestamp", "_journal", "_id"] as const;

function same(a: unknown, b: unknown): boolean {
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  return isId(a) && isId(b) ? a.equals(b) : String(a ?? null) === String(b ?? null);
}

export function placeAfter(page: readonly Fields[]): Place {
  const last = page.at(-1)!;
  return { values: FIELDS.map((field) => last[field] ?? null), tied: same(page[0]!.datetime, last.datetime) };
}

const LAST_ID = parseId("id", "f".repeat(24));

/** The place past all the lines of the same entry, in the orders `"asc"` and `"desc"`. In `"reversed"`, it is before them. */
export function wholeEntryAt({ values, tied }: Place): Place {
  return { values: values.with(-1, LAST_ID), tied };
}

/** Whether two lines differ in nothing that orders them but their `_id`. */
export function sameEntry(a: Fields, b: Fields): boolean {
  return same(a.timestamp, b.timestamp) && same(a.datetime, b.datetime) && same(a._journal, b._journal);
}

/** MongoDB's `$lt` and `$gt` see only values of one type, but its sort sees all, and Medici stored some uncast. */
function beyond(field: string, value: unknown, order: LineOrder): Fields {
  if (isDate(value) || isId(value)) return { [field]: order === "asc" ? { $gt: value } : { $not: { $gte: value } } };
  return { $expr: { [order === "asc" ? "$gt" : "$lt"]: [{ $ifNull: [`$${field}`, null] }, { $literal: value }] } };
}

function atOrBeyond(field: string, value: unknown, order: LineOrder): Fields {
  return isDate(value) ? { [field]: order === "asc" ? { $gte: value } : { $not: { $gt: value } } } : {};
}

/**
 * With an `$or`, the planner may scan from the top or sort everything. In this form, it uses the condition only as a
 * filter.
 */
function anyOf(filters: Fields[]): Fields {
  return { $nor: [{ $nor: filters }] };
}

/** Matches the journals or holds after a place, whose values are the date at `dateField` and an `_id`. */
export function journalsAfter(
  { values: [datetime, _id] }: Place,
  order: Order,
  dateField: string = "datetime",
): Fields {
  const alternatives = [
    beyond(dateField, datetime, order),
    { [dateField]: { $eq: datetime }, ...beyond("_id", _id, order) },
  ];
  return { ...atOrBeyond(dateField, datetime, order), ...anyOf(alternatives) };
}

/** Filters that, one after the other, match the lines after `place`. Each starts near that point of the index. */
export function rangesAfter({ values, tied }: Place, order: LineOrder): Fields[] {
  const alternatives = FIELDS.map((field, index) => ({
    ...Object.fromEntries(FIELDS.slice(0, index).map((equal, at) => [equal, { $eq: values[at] }])),
    ...beyond(field, values[index], field === "_id" && order === "desc" ? "asc" : order),
  }));
  const [datetime, timestamp] = values;
  if (!tied) return [{ ...atOrBeyond("datetime", datetime, order), ...anyOf(alternatives) }];
  const ties = {
    datetime: { $eq: datetime },
    ...atOrBeyond("timestamp", timestamp, order),
    ...anyOf(alternatives.slice(1)),
  };
  return [ties, alternatives[0]!];
}
