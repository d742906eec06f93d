import { InvalidInputError } from "../errors/index.js";
import { parseCount } from "../plain.js";
import type { OneForEach } from "../tuples.js";
import { Decimal } from "./decimal.js";
import { readAmount } from "./money.js";

const MOST_PLACES = 100;

/**
 * Splits `total` in proportion to the weights. It must have at most `places` places, no weight may be negative, and one
 * must be positive.
 */
export function share(total: Decimal, weights: readonly Decimal[], places: number): Decimal[] {
  const scale = weights.reduce((most, weight) => Math.max(most, weight.places), 0);
  const whole = weights.map((weight) => weight.unitsAt(scale));
  const sum = whole.reduce((a, b) => a + b);
  const size = total.times(total.sign).unitsAt(places);
  const parts = whole.map((weight) => ({ units: (size * weight) / sum, remainder: (size * weight) % sum }));
  const left = parts.reduce((rest, { units }) => rest - units, size);
  // The sort is stable, so of equal remainders the earlier comes first.
  const largestFirst = parts.toSorted((a, b) => Number(b.remainder > a.remainder) - Number(b.remainder < a.remainder));
  for (const part of largestFirst.slice(0, Number(left))) part.units++;
  return parts.map(({ units }) => Decimal.ofUnits(units, places).times(total.sign));
}

/** A number stands for the decimal that it prints as. */
function read(field: string, value: unknown): Decimal {
  const amount = readAmount(typeof value === "number" ? String(value) : value);
  if (!amount.readable) throw new InvalidInputError(field, value, "expected a finite number, or decimal text");
  return amount;
}

/**
 * Splits an amount by weights, into parts of `places` decimal places that add up to it exactly. What rounding leaves
 * over goes to the largest remainders, and on a tie to the earlier part. The parts have the same type as `total`.
 *
 * @example
 * allocate("3.10", [50, 45, 5], 2); // ["1.55", "1.40", "0.15"]
 */
export function allocate<Amount extends number | string, Weights extends readonly (number | string)[] = number[]>(
  total: Amount,
  weights: Weights | readonly (number | string)[],
  places: number,
): OneForEach<Weights, Amount extends string ? string : number>;
export function allocate(total: number | string, weights: unknown, places: unknown): (number | string)[] {
  const amount = read("total", total);
  const scale = parseCount("places", places, 0, MOST_PLACES);
  if (amount.places > scale) throw new InvalidInputError("total", total, `it has more than ${scale} decimal places`);
  if (!Array.isArray(weights)) throw new InvalidInputError("weights", weights, "expected an array");
  const parsed = Array.from(weights, (weight: unknown) => read("weight", weight));
  const negative = parsed.findIndex(({ sign }) => sign < 0);
  if (negative >= 0) throw new InvalidInputError("weight", weights[negative], "it is negative");
  if (!parsed.some(({ sign }) => sign > 0)) throw new InvalidInputError("weights", weights, "one must be more than 0");
  return share(amount, parsed, scale).map((part) => {
    if (typeof total === "string") return part.toString(scale);
    if (read("part", part.toNumber()).compare(part) === 0) return part.toNumber();
    throw new InvalidInputError("total", total, `a number cannot hold its part ${part}; give it as text`);
  });
}
