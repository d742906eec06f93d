// Finds the accounts that are past a bound. That can happen after a bound was changed, or `ignoreLimits` was used.
import { type Limit, LIMITS } from "../../schemas/bounds.js";
import type { View } from "../../storage/view.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import type { Money } from "../../values/amounts/money.js";
import type { Subject } from "./moves.js";
import { readStandings } from "./read.js";
import { balanceAt, excessOf, type Standing } from "./standing.js";

/** How many accounts one call of `findExcesses` should be given. */
export const ACCOUNTS_AT_ONCE = 500;

export interface Excess {
  subject: Subject;
  limit: Limit;
  bound: Decimal;
  /** With its holds. */
  balance: Decimal;
}

/** Today's bounds apply to now and to later dates. Other bounds may have been in force before. */
function excessesOf(money: Money, subject: Subject, standing: Standing, now: number): Excess[] {
  // An account whose first entry is still to come is empty until then, whatever its bounds.
  const isEmpty = [balanceAt(standing, now), standing.held.min, standing.held.max].every(({ sign }) => sign === 0);
  const from = (isEmpty ? standing.changes.find(({ at }) => at > now)?.at : undefined) ?? now;
  return LIMITS.flatMap((limit) => {
    const excess = excessOf(money, subject, standing, limit, [from, now]);
    return excess ? [{ subject, limit, ...excess }] : [];
  });
}

/** It leaves out an account with an amount that is no number. `verify` reports that amount with its entry or hold. */
export async function findExcesses(view: View, subjects: readonly Subject[]): Promise<Excess[]> {
  const { byKey, present } = await readStandings(view, subjects, { withTerms: true });
  return subjects.flatMap((subject) => {
    const standing = byKey.get(subject.key)!;
    return standing instanceof Error ? [] : excessesOf(view.store.layout.money, subject, standing, present.getTime());
  });
}
