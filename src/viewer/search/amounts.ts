// Filters for lines by their amount, which people type as the pages print it: 1,200.50.
import { Decimal, type Fields, InvalidInputError, readAmount, toDecimal128 } from "../../internal.js";
import type { Visit } from "../visit.js";

const WITH_THOUSANDS = /^[-+]?\d{1,3}(,\d{3})+(\.\d*)?$/;

function parsePrinted(text: string): Decimal | undefined {
  const signed = text.trim().replace(/^−/, "-");
  const amount = readAmount(WITH_THOUSANDS.test(signed) ? signed.replaceAll(",", "") : signed);
  return amount.readable && amount.fits(34) && amount.places <= 34 ? amount : undefined;
}

/** A debit or a credit between two amounts. Pages round doubles, so a double may be off by what rounding hides. */
function between({ book, presentation }: Visit, least: Decimal | undefined, most: Decimal | undefined): Fields[] {
  const places = Math.max(book.precision, least?.places ?? 0, most?.places ?? 0);
  const slack = presentation.money.asText ? Decimal.ZERO : Decimal.ofUnits(5n, places + 1);
  const asDoubles = {
    ...(least && { $gte: least.minus(slack).toNumber() }),
    ...(most && { $lte: most.plus(slack).toNumber() }),
    $not: { $type: "decimal" },
  };
  const asDecimals = { ...(least && { $gte: toDecimal128(least) }), ...(most && { $lte: toDecimal128(most) }) };
  // The other side of every line is zero.
  const isZero = least?.sign === 0 && most?.sign === 0;
  if (isZero) return [{ debit: 0, credit: 0 }];
  return [asDoubles, asDecimals].flatMap((range) => [
    { debit: { ...range, $ne: 0 } },
    { credit: { ...range, $ne: 0 } },
  ]);
}

/** The filter for one amount, or for a range such as `10..20`. */
export function amountFilter(visit: Visit, given: string): Fields {
  const texts = given.split("..").map((end) => end.trim());
  const ends = texts.map(parsePrinted);
  if (ends.length > 2 || !ends.some(Boolean) || texts.some((text, index) => text !== "" && !ends[index]))
    throw new InvalidInputError("amount", given, "expected an amount such as 12.50, or a range such as 10..20");
  return { $or: between(visit, ends[0], ends.at(-1)) };
}

/** The filter for text from the search box, if that is an amount. Its sign is ignored, and a currency may stand beside it. */
export function searchedAmount(visit: Visit, typed: string): Fields | undefined {
  const words = typed
    .replace(/\p{Sc}/gu, "")
    .trim()
    .split(/\s+/);
  const amounts = words.map(parsePrinted);
  const [amount, second] = amounts.filter((each) => each !== undefined);
  if (!amount || second || words.length > 2) return undefined;
  const sides = { $or: [amount, amount.times(-1)].flatMap((each) => between(visit, each, each)) };
  const code = words.find((_, index) => !amounts[index]);
  return code === undefined ? sides : { ...sides, currency: { $in: [code, code.toUpperCase()] } };
}
