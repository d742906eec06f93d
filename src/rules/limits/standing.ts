// Where an account stands: its balance, what is held, and for `atEveryDate` the balances that it goes through.
import { boundIn, type Limit } from "../../schemas/bounds.js";
import type { StoredTerms } from "../../storage/documents.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Money } from "../../values/amounts/money.js";
import type { Subject } from "./moves.js";

/** What one entry did to the account, and its date in milliseconds. */
export interface Change {
  at: number;
  amount: Decimal;
}

/** Open holds count only towards the bound that they approach: `min` is not above zero, and `max` not below. */
export type Held = Record<Limit, Decimal>;

export const NOTHING_HELD: Held = { min: Decimal.ZERO, max: Decimal.ZERO };

/** `held` with one more hold of `amount`, or with -1 one fewer. */
export function withHold(held: Held, amount: Decimal, count: 1 | -1): Held {
  const limit = amount.sign < 0 ? "min" : "max";
  return { ...held, [limit]: held[limit].plus(amount.times(count)) };
}

/** Every amount is on the account's normal side. */
export interface Standing {
  /** The sum of all dates. */
  total: Decimal;
  held: Held;
  /** For `atEveryDate`: the entries after the earliest date that is asked about, in order. Otherwise none. */
  changes: readonly Change[];
  terms?: StoredTerms | undefined;
}

export function withPost(standing: Standing, { rule }: Subject, change: Change): Standing {
  const total = standing.total.plus(change.amount);
  if (!rule?.atEveryDate) return { ...standing, total };
  const place = standing.changes.findLastIndex(({ at }) => at <= change.at) + 1;
  return { ...standing, total, changes: standing.changes.toSpliced(place, 0, change) };
}

export function balanceAt({ total, changes }: Standing, date: number): Decimal {
  return changes.reduce((balance, { at, amount }) => (at > date ? balance.minus(amount) : balance), total);
}

/** The lowest balance from `from` on, or for `max` the highest. Holds count in it from `now` on. */
export function extremeOf({ total, held, changes }: Standing, limit: Limit, from: number, now: number): Decimal {
  let [balance, extreme] = [total, total.plus(held[limit])];
  for (let index = changes.length - 1; index >= 0 && changes[index]!.at > from; index--) {
    // The balance that this entry found, which lasted until its date.
    balance = balance.minus(changes[index]!.amount);
    const counted = changes[index]!.at > now ? balance.plus(held[limit]) : balance;
    if (counted.compare(extreme) === (limit === "min" ? -1 : 1)) extreme = counted;
  }
  return extreme;
}

/** The bound and the balance that is past it, if there is one from `from` on. */
export function excessOf(
  money: Money,
  { book, currency, rule }: Subject,
  standing: Standing,
  limit: Limit,
  [from, now]: [number, number],
): { bound: Decimal; balance: Decimal } | undefined {
  const bound = boundIn(limit, currency, standing.terms, rule);
  if (!bound) return undefined;
  const balance = money.reported(extremeOf(standing, limit, from, now), { precision: book.precision, currency });
  return balance.compare(bound) === (limit === "min" ? -1 : 1) ? { bound, balance } : undefined;
}
