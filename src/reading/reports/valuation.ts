// A valuation shows the accounts of several currencies in one, at rates that the caller gives. Nothing is stored.
import type { Subtotal } from "../../storage/subtotals.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { type Money, readAmount } from "../../values/amounts/money.js";
import { InvalidInputError, show } from "../../values/errors/index.js";
import { parseFields, refuseOtherKeys } from "../../values/plain.js";

const ONE = Decimal.ofUnits(1n, 0);

export interface Valuation {
  currency: string;
  /** What one unit of each currency is worth in that one. */
  rates: ReadonlyMap<string, Decimal>;
}

/** A number stands for the decimal that it prints as. */
function parseRate(code: string, given: unknown): Decimal {
  const rate = readAmount(typeof given === "number" ? String(given) : given);
  if (rate.readable && rate.sign >= 0) return rate;
  throw new InvalidInputError(`rate of ${code}`, given, "expected a decimal of 0 or more");
}

export function parseValuation(money: Money, value: unknown): Valuation | undefined {
  if (value === undefined) return undefined;
  if (!money.currencies) throw new InvalidInputError("value", value, "this ledger declares no currencies");
  const { currency: code, rates: given, ...others } = parseFields("value", value);
  refuseOtherKeys("key", others, "a value has a currency and rates");
  const currency = money.parseCurrency(code);
  const listed = Object.entries(parseFields("rates", given)).filter(([, rate]) => rate !== undefined);
  const rates = new Map(listed.map(([each, rate]) => [each, parseRate(each, rate)]));
  if ((rates.get(currency) ?? ONE).compare(ONE) !== 0)
    throw new InvalidInputError(`rate of ${currency}`, String(rates.get(currency)), "in its own currency, that is 1");
  return { currency, rates: rates.set(currency, ONE) };
}

/** One figure of an account, whose currencies are converted exactly, added up, and rounded once. A zero needs no rate. */
export function valueOf(
  money: Money,
  { currency, rates }: Valuation,
  subtotals: readonly Subtotal[],
  figureOf: (subtotal: Subtotal) => Decimal,
): Decimal {
  let worth = Decimal.ZERO;
  for (const subtotal of subtotals) {
    const figure = figureOf(subtotal);
    if (figure.readable && figure.sign === 0) continue;
    const rate = rates.get(subtotal.currency!);
    if (!rate)
      throw new InvalidInputError(
        "currency",
        subtotal.currency,
        `${show(subtotal.account)} has lines in it, and the rates lack it`,
      );
    worth = worth.plus(figure.multipliedBy(rate));
  }
  return worth.roundHalfEven(money.placesOf(currency)!);
}
