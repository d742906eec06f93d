// The two orders of lines, and the filter for "after this line". In both, an entry's lines stay in the order written.
import { isDate } from "../values/dates.js";
import { isId } from "../values/ids.js";
import type { Fields } from "../values/plain.js";

export type Order = "asc" | "desc";

/** Where a line stands: its `datetime`, `timestamp`, `_journal` and `_id`. */
export type Place = unknown[];

const FIELDS = ["datetime", "timestamp", "_journal", "_id"] as const;

export function placeOf(line: Fields): Place {
  return FIELDS.map((field) => line[field] ?? null);
}

/** Whether two lines differ in nothing that orders them but their `_id`. */
export function sameEntry(a: Fields, b: Fields): boolean {
  const key = (value: unknown): unknown => (isDate(value) ? value.getTime() : String(value ?? null));
  return FIELDS.every((field) => field === "_id" || key(a[field]) === key(b[field]));
}

/** MongoDB's `$lt` and `$gt` see only values of one type, but its sort sees all, and Medici stored some uncast. */
function beyond(field: string, value: unknown, order: Order): Fields {
  if (isDate(value) || isId(value)) return { [field]: order === "asc" ? { $gt: value } : { $not: { $gte: value } } };
  return { $expr: { [order === "asc" ? "$gt" : "$lt"]: [{ $ifNull: [`$${field}`, null] }, { $literal: value }] } };
}

/** Filters for the lines after `place`, nearest first. Each is one range of the index, however many lines tie. */
export function rangesAfter(place: Place, order: Order): Fields[] {
  return FIELDS.map((field, index) => ({
    ...Object.fromEntries(FIELDS.slice(0, index).map((same, at) => [same, { $eq: place[at] }])),
    ...beyond(field, place[index], field === "_id" ? "asc" : order),
  })).reverse();
}
