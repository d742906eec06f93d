import mongoose, { type Types } from "mongoose";
import type { Fields } from "../plain.js";
import { type Decimal, INEXACT_DOUBLE_PLACES } from "./decimal.js";

const { Decimal128 } = mongoose.Types;
const UNREADABLE = Decimal128.fromString("NaN");

/** A sum as Decimal128. Past 34 digits it is rounded, as the server's own sums are. */
export function toDecimal128(value: Decimal): Types.Decimal128 {
  return Decimal128.fromStringWithRounding(value.toString());
}

/** A long holds every whole number below this, and a double is divided by it without rounding. */
const LIMB = 2 ** 62;
const DECIMAL_LIMB = Decimal128.fromString(BigInt(LIMB).toString());

/**
 * A double's own digits, which no conversion on the server gives. The double is cut into four longs, by steps that
 * are exact in binary, and those are joined again in decimal.
 */
function expansionOf(field: string): Fields {
  const rest = (name: string): Fields => ({ $multiply: [{ $subtract: [name, { $toLong: name }] }, LIMB] });
  const limb = (name: string): Fields => ({ $toDecimal: { $toLong: name } });
  const fraction = { $divide: [{ $add: [limb("$$c"), { $divide: [limb("$$d"), DECIMAL_LIMB] }] }, DECIMAL_LIMB] };
  const whole = { $add: [{ $multiply: [limb("$$a"), DECIMAL_LIMB] }, limb("$$b")] };
  const steps = { a: { $divide: [field, LIMB] }, b: rest("$$a"), c: rest("$$b"), d: rest("$$c") };
  return Object.entries(steps).reduceRight<Fields>(
    (inner, [name, value]) => ({ $let: { vars: { [name]: value }, in: inner } }),
    { $add: [whole, { $trunc: [fraction, INEXACT_DOUBLE_PLACES] }] },
  );
}

/**
 * An aggregation expression for the decimal that a stored amount stands for: `Decimal.fromStored`, on the server.
 * Conversion keeps 15 digits of a double, which is right for 0.1 and wrong for 9007199254740991. So it is used only
 * where it gives the double back.
 */
export function exactAmount(field: string): Fields {
  const back = { $convert: { input: "$$short", to: "double", onError: field } };
  // `$cond` is sure to stop at a value of another type, where `$and` is not.
  const isInexact = { $and: [{ $ne: [back, field] }, { $lt: [{ $abs: field }, LIMB * LIMB] }] };
  const lostDigits = { $cond: [{ $eq: [{ $type: field }, "double"] }, isInexact, false] };
  const short = { $convert: { input: field, to: "decimal", onError: UNREADABLE, onNull: 0 } };
  const exact = { $cond: [lostDigits, expansionOf(field), "$$short"] };
  return { $cond: [field, { $let: { vars: { short }, in: exact } }, 0] };
}
