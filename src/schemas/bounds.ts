// An account's `min` or `max`: one amount, or one for each currency.
import { Decimal } from "../values/amounts/decimal.js";
import { type Money, readAmount } from "../values/amounts/money.js";
import { show } from "../values/errors/index.js";
import { isPlainObject } from "../values/plain.js";

export type Limit = "min" | "max";
export const LIMITS: readonly Limit[] = ["min", "max"];

/** Each amount is decimal text, and is for one currency or, under null, for all. This is also how it is stored. */
export type Bound = { currency: string | null; amount: string }[];

export type Bounds = Partial<Record<Limit, Bound>>;

export function parseBound(money: Money, given: unknown, refuse: (reason: string) => never): Bound {
  const entries: [string | null, unknown][] = isPlainObject(given) ? Object.entries(given) : [[null, given]];
  return entries
    .filter(([, value]) => value !== undefined && (value !== null || !isPlainObject(given)))
    .sort(([a], [b]) => (a! < b! ? -1 : 1))
    .map(([currency, value]) => {
      if (currency !== null && !money.currencies?.has(currency))
        refuse(`${show(currency)} is no currency of the ledger`);
      const amount = readAmount(value);
      return amount.readable ? { currency, amount: String(amount) } : refuse(`${show(value)} is no amount`);
    });
}

/** The amount of the first of `bounds` to have one in this currency. */
export function amountIn(currency: string | undefined, bounds: readonly (Bound | undefined)[]): Decimal | undefined {
  for (const bound of bounds) {
    const found = bound?.find((each) => each.currency === null || each.currency === currency);
    if (found) return Decimal.parse(found.amount);
  }
  return undefined;
}

/** The bound in force: that of the first of `sources` to have one in this currency. */
export function boundIn(
  limit: Limit,
  currency: string | undefined,
  ...sources: (Bounds | undefined)[]
): Decimal | undefined {
  return amountIn(
    currency,
    sources.map((source) => source?.[limit]),
  );
}

/** Says in which currency the bounds in force leave no room, if they do so in any. */
export function faultInBounds(money: Money, ...sources: (Bounds | undefined)[]): string | undefined {
  for (const currency of money.currencies?.keys() ?? [undefined]) {
    const [least, most] = LIMITS.map((limit) => boundIn(limit, currency, ...sources));
    if (least && most && least.compare(most) > 0)
      return `its min ${least} above its max ${most}${currency === undefined ? "" : ` in ${currency}`}`;
  }
  return undefined;
}
