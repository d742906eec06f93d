// Where an account stands: its balance, what is held, what has left it in the periods of its caps, and for
// `atEveryDate` the balances that it goes through.
import { boundIn, type Limit } from "../../schemas/bounds.js";
import type { CapPeriod } from "../../schemas/caps.js";
import type { StoredTerms } from "../../storage/documents.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Money } from "../../values/amounts/money.js";
import type { Subject } from "./moves.js";

/** What one entry or hold does to the account, and its date in milliseconds. */
export interface Change {
  at: number;
  amount: Decimal;
  /** The ids of its journal, and of the journal that it reverses or refunds. */
  journal?: string | undefined;
  original?: string | undefined;
}

/** What the entries that are dated in a current period have taken out of the account. */
export interface Outflow {
  period: CapPeriod;
  /** The period's first and last millisecond. */
  from: number;
  to: number;
  amount: Decimal;
}

/** Every amount is on the account's normal side. */
export interface Standing {
  /** The sum of all dates. */
  total: Decimal;
  /** Open holds count only towards the bound that they approach: `min` is not above zero, and `max` not below. */
  held: Record<Limit, Decimal>;
  /** For `atEveryDate`: the part of `held` that has a date, as a capture will post it at that date. */
  datedHolds: readonly (Change & { limit: Limit })[];
  /** For `atEveryDate`: the entries after the earliest date that is asked about, in order. */
  changes: readonly Change[];
  /** One for each period that the rule's caps name. They are read only where money is to leave the account. */
  outflows: readonly Outflow[];
  terms?: StoredTerms | undefined;
}

export const EMPTY: Standing = {
  total: Decimal.ZERO,
  held: { min: Decimal.ZERO, max: Decimal.ZERO },
  datedHolds: [],
  changes: [],
  outflows: [],
};

/** The bound that a change of this amount moves towards. */
export function limitOf(amount: Decimal): Limit {
  return amount.sign < 0 ? "min" : "max";
}

/** The standing with these holds added, or with a `count` of -1 taken out. An undated hold has the date `Infinity`. */
export function withHolds(standing: Standing, holds: readonly Change[], count: 1 | -1): Standing {
  const held = { ...standing.held };
  const counted = holds.map(({ at, amount }) => ({ at, limit: limitOf(amount), amount: amount.times(count) }));
  for (const { limit, amount } of counted) held[limit] = held[limit].plus(amount);
  return { ...standing, held, datedHolds: standing.datedHolds.concat(counted.filter(({ at }) => at < Infinity)) };
}

export function isWithin({ from, to }: Pick<Outflow, "from" | "to">, at: number): boolean {
  return from <= at && at <= to;
}

export function withPost(standing: Standing, { rule }: Subject, change: Change): Standing {
  const total = standing.total.plus(change.amount);
  const outflows = standing.outflows.map((each) =>
    change.amount.sign < 0 && isWithin(each, change.at) ? { ...each, amount: each.amount.minus(change.amount) } : each,
  );
  if (!rule?.atEveryDate) return { ...standing, total, outflows };
  const place = standing.changes.findLastIndex(({ at }) => at <= change.at) + 1;
  return { ...standing, total, outflows, changes: standing.changes.toSpliced(place, 0, change) };
}

export function balanceAt({ total, changes }: Standing, date: number): Decimal {
  return changes.reduce((balance, { at, amount }) => (at > date ? balance.minus(amount) : balance), total);
}

/** Merges into each entry its reversal or refunds of the same instant, where those move away from `limit`. */
function cancelled(changes: readonly Change[], limit: Limit): Change[] {
  const kept: Change[] = [];
  const byJournal = new Map<string | undefined, Change>();
  for (const change of changes.map((each) => ({ ...each }))) {
    const original = change.original === undefined ? undefined : byJournal.get(change.original);
    if (original?.at === change.at && limitOf(change.amount) !== limit) {
      original.amount = original.amount.plus(change.amount);
    } else {
      kept.push(change);
      byJournal.set(change.journal, change);
    }
  }
  return kept;
}

/** The lowest balance from `from` on, or for `max` the highest. A hold counts from `now`, or its date if that is earlier. */
export function extremeOf(standing: Standing, limit: Limit, from: number, now: number): Decimal {
  const held = standing.held[limit];
  const dated = standing.datedHolds.filter((hold) => hold.limit === limit).sort((a, b) => a.at - b.at);
  let heldEarlier = dated.reduce((sum, { amount }) => sum.plus(amount), Decimal.ZERO);
  let balance = standing.total;
  let extreme = balance.plus(held);
  const later = standing.changes.filter(({ at }) => at > from);
  for (const { at, amount } of cancelled(later, limit).reverse()) {
    // The balance that this entry found, which lasted until its date.
    balance = balance.minus(amount);
    while (dated.length > 0 && dated.at(-1)!.at >= at) heldEarlier = heldEarlier.minus(dated.pop()!.amount);
    const counted = balance.plus(at > now ? held : heldEarlier);
    if (isPast(counted, extreme, limit)) extreme = counted;
  }
  return extreme;
}

function isPast(balance: Decimal, bound: Decimal, limit: Limit): boolean {
  return balance.compare(bound) === (limit === "min" ? -1 : 1);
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
  return isPast(balance, bound, limit) ? { bound, balance } : undefined;
}
