import mongoose, { type Types } from "mongoose";
import type { Fields } from "../plain.js";
import { type Decimal, INEXACT_DOUBLE_PLACES } from "./decimal.js";

const { Decimal128 } = mongoose.Types;
const ZERO = Decimal128.fromString("0");
const UNREADABLE = Decimal128.fromString("NaN");

/** A sum as Decimal128. Past 34 digits it is rounded, as the server's own sums are. */
export function toDecimal128(value: Decimal): Types.Decimal128 {
  return Decimal128.fromStringWithRounding(value.toString());
}

/**
 * An aggregation expression for the decimal that a stored amount stands for: `Decimal.fromStored`, on the server.
 * Conversion keeps 15 digits of a double, which is right for 0.1 and wrong for 9007199254740991. Where it does
 * not give the double back, adding a decimal zero yields the double's binary expansion instead.
 */
export function exactAmount(field: string): Fields {
  const expansion = { $add: [field, ZERO] };
  const inexact = {
    $cond: [{ $lt: [{ $abs: field }, 1e15] }, { $trunc: [expansion, INEXACT_DOUBLE_PLACES] }, expansion],
  };
  const back = { $convert: { input: "$$short", to: "double", onError: field } };
  const lostDigits = { $and: [{ $eq: [{ $type: field }, "double"] }, { $ne: [back, field] }] };
  const short = { $convert: { input: field, to: "decimal", onError: UNREADABLE, onNull: 0 } };
  return { $cond: [field, { $let: { vars: { short }, in: { $cond: [lostDigits, inexact, "$$short"] } } }, 0] };
}
