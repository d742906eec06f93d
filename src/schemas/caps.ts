// An account's caps: the most that may leave it in a day, a week, a month or a year.
import { Decimal } from "../values/amounts/decimal.js";
import type { Money } from "../values/amounts/money.js";
import { show } from "../values/errors/index.js";
import { isPlainObject } from "../values/plain.js";
import { amountIn, type Bound, parseBound } from "./bounds.js";

export const CAP_PERIODS = ["day", "week", "month", "year"] as const;
export type CapPeriod = (typeof CAP_PERIODS)[number];

/** Each cap has the form of a bound. An empty one is none in a rule, and in an account's terms leaves it to the rule. */
export type Caps = Partial<Record<CapPeriod, Bound>>;

export function periodsOf(caps: Caps | undefined): CapPeriod[] {
  return CAP_PERIODS.filter((period) => caps?.[period]);
}

export function parseCaps(money: Money, given: unknown, refuse: (reason: string) => never): Caps {
  if (!isPlainObject(given)) return refuse(`expected an object such as { day: 100 }, and not ${show(given)}`);
  const caps: Caps = {};
  for (const [key, value] of Object.entries(given)) {
    const period = CAP_PERIODS.find((each) => each === key);
    if (!period) return refuse(`${show(key)} is none of ${CAP_PERIODS.join(", ")}`);
    if (value === undefined) continue;
    for (const code of isPlainObject(value) ? Object.keys(value) : [])
      if (!money.currencies?.has(code)) refuse(`${show(code)} is no currency of the ledger`);
    caps[period] = value === null ? [] : parseBound(money, value, refuse);
    for (const { amount } of caps[period]) if (Decimal.parse(amount).sign < 0) refuse(`${amount} is below zero`);
  }
  return caps;
}

/** The cap in force: that of the first of `sources` to have one in this currency. */
export function capIn(
  period: CapPeriod,
  currency: string | undefined,
  ...sources: ({ caps?: Caps | undefined } | undefined)[]
): Decimal | undefined {
  return amountIn(
    currency,
    sources.map((source) => source?.caps?.[period]),
  );
}
