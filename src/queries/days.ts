// Compares a custom field of dates with whole days, in a ledger that has a time zone.
//
// Such a field holds two kinds of value. A bare day is stored as midnight in UTC, and counts as that calendar day.
// Any other date is an instant, and counts as the day that it is in the zone. West of UTC the two disagree.
import type { Fields } from "../values/plain.js";
import type { Period } from "../values/time/periods.js";

export interface Days {
  utc: Period;
  local: Period;
}

/** Where a day starts: for a bare day, and for an instant. */
interface Boundary {
  utc: Date;
  local: Date;
}

function startOf({ utc, local }: Days): Boundary {
  return { utc: utc.from, local: local.from };
}

function endOf({ utc, local }: Days): Boundary {
  return { utc: new Date(utc.to.getTime() + 1), local: new Date(local.to.getTime() + 1) };
}

function from({ utc, local }: Boundary): Fields {
  return local <= utc ? { $gte: local } : { $gte: utc, $not: { $gt: utc, $lt: local } };
}

function before({ utc, local }: Boundary): Fields {
  return local <= utc ? { $lt: local } : { $lt: local, $ne: utc };
}

/** The condition on one date, for each operator that compares it with some days. */
export const COMPARED_WITH_DAYS: Record<string, (days: Days) => Fields> = {
  $eq: (days) => ({ ...from(startOf(days)), ...before(endOf(days)) }),
  $gte: (days) => from(startOf(days)),
  $gt: (days) => from(endOf(days)),
  $lte: (days) => before(endOf(days)),
  $lt: (days) => before(startOf(days)),
};

/** A filter for one and the same date to meet all of a condition, where `path` may lead through `arrays`. */
export function anyDateAt(path: string, arrays: readonly string[], condition: Fields): Fields {
  const [array, ...inner] = arrays;
  if (array === undefined) return { [path]: condition };
  const within = (each: string): string => each.slice(array.length + 1);
  const ofItem = array === path ? condition : anyDateAt(within(path), inner.map(within), condition);
  // A union, or a line from before the field was a list, may hold a single value there.
  const single = { $and: [{ [array]: { $not: { $type: "array" } } }, anyDateAt(path, inner, condition)] };
  return { $or: [{ [array]: { $elemMatch: ofItem } }, single] };
}
