// Filters for lines by their amount, which people type as the pages print it, 1,200.50, or with a decimal comma.
import { Decimal, type Fields, InvalidInputError, readAmount, toDecimal128 } from "../../internal.js";
import type { Visit } from "../visit.js";

const WITH_THOUSANDS = /^[-+]?\d{1,3}(,\d{3})+(\.\d*)?$/;

const WITH_DECIMAL_COMMA = /^[-+]?(\d+|\d{1,3}(\.\d{3})+)(,\d+)?$/;

/** The amounts that some text can mean. The one that the pages would print so comes first. */
function readingsOf(text: string): Decimal[] {
  const signed = text.trim().replace(/^−/, "-");
  const texts = [
    WITH_THOUSANDS.test(signed) ? signed.replaceAll(",", "") : signed,
    ...(WITH_DECIMAL_COMMA.test(signed) ? [signed.replaceAll(".", "").replace(",", ".")] : []),
  ];
  return [...new Set(texts)]
    .map(readAmount)
    .filter((amount) => amount.readable && amount.fits(34) && amount.places <= 34);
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
  const ends = texts.map((text) => readingsOf(text)[0]);
  if (ends.length > 2 || !ends.some(Boolean) || texts.some((text, index) => text !== "" && !ends[index]))
    throw new InvalidInputError("amount", given, "expected an amount such as 12.50, or a range such as 10..20");
  return { $or: between(visit, ends[0], ends.at(-1)) };
}

/** What text from the search box may mean as an amount. Its sign is ignored, and a currency may stand beside it. */
export function amountsIn(typed: string): { amounts: Decimal[]; codes: string[] | undefined } | undefined {
  const words = typed
    .replace(/\p{Sc}|(?<=\d)\s(?=\d{3}\b)/gu, "")
    .trim()
    .split(/\s+/);
  const readings = words.map(readingsOf);
  const [amounts, second] = readings.filter(({ length }) => length > 0);
  if (!amounts || second || words.length > 2) return undefined;
  const code = words.find((_, index) => readings[index]!.length === 0);
  return {
    amounts: amounts.flatMap((each) => [each, each.times(-1)]),
    codes: code === undefined ? undefined : [code, code.toUpperCase()],
  };
}

/** The filter for text from the search box, if that is an amount. */
export function searchedAmount(visit: Visit, typed: string): Fields | undefined {
  const { amounts, codes } = amountsIn(typed) ?? {};
  return (
    amounts && {
      $or: amounts.flatMap((each) => between(visit, each, each)),
      ...(codes && { currency: { $in: codes } }),
    }
  );
}
