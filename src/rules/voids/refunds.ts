// A refund reverses part of an entry. Each of its lines names the line that it gives back part of, and a void of the
// refund copies that name. So what is left of a line is the line plus every line that names it.
import type { BookSettings } from "../../schemas/layout.js";
import type { NewLine, StoredLine } from "../../storage/documents.js";
import type { View } from "../../storage/view.js";
import { share } from "../../values/amounts/allocate.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Money } from "../../values/amounts/money.js";
import { netOf } from "../../values/amounts/sum.js";
import { InvalidInputError, RefundExceededError } from "../../values/errors/index.js";
import { distinctIds } from "../../values/ids.js";
import { refundedLineOf } from "./reversal.js";

/** A line of an entry, with what is left of it as credits minus debits. */
export interface Remainder {
  line: StoredLine;
  left: Decimal;
}

/** Takes `refunding`, the lines of refunds or of their voids, from what is left. */
export function lessRefunds(remainders: readonly Remainder[], refunding: readonly NewLine[]): Remainder[] {
  const byId = new Map(remainders.map((each) => [String(each.line._id), { ...each }]));
  for (const line of refunding) {
    const remainder = byId.get(String(refundedLineOf(line)));
    if (remainder) remainder.left = remainder.left.plus(netOf(line));
  }
  return [...byId.values()];
}

export function untouched(lines: readonly StoredLine[]): Remainder[] {
  return lines.map((line) => ({ line, left: netOf(line) }));
}

/** What is left of an entry's lines, after its refunds and the chains of voids that hang on those. */
export async function remaindersOf({ store, options }: View, lines: readonly StoredLine[]): Promise<Remainder[]> {
  let remainders = untouched(lines);
  const seen = new Set<string>();
  for (let journals = distinctIds([lines[0]?._journal]); journals.length > 0;) {
    for (const id of journals) seen.add(String(id));
    const filter = { _original_journal: { $in: journals } };
    const followers = await store.lines.find<StoredLine>(filter, { ...options, batchSize: 10_000 }).toArray();
    const refunding = followers.filter(refundedLineOf);
    remainders = lessRefunds(remainders, refunding);
    journals = distinctIds(refunding.map(({ _journal }) => _journal)).filter((id) => !seen.has(String(id)));
  }
  return remainders;
}

/** The last place that a refund's shares have. Doubles may differ from each other below it. */
export function placesOf(money: Money, book: BookSettings, line: NewLine): number {
  return money.placesOf(money.currencyOf(line)) ?? book.precision;
}

/** The size of what is left of a line, which is negative if it has given back more than it had. */
export function sizeOf({ line, left }: Remainder): Decimal {
  return left.times(netOf(line).sign);
}

export function totalDebits(remainders: readonly Remainder[]): Decimal {
  return remainders.reduce((sum, each) => (netOf(each.line).sign < 0 ? sum.plus(sizeOf(each)) : sum), Decimal.ZERO);
}

export function exceeded(
  money: Money,
  book: BookSettings,
  remainders: readonly Remainder[],
  asked: Decimal,
  why?: string,
): Error {
  const { line } = remainders[0]!;
  const unit = { precision: book.precision, currency: money.currencyOf(line) };
  const [amount, left] = [money.present(asked, unit), money.present(totalDebits(remainders), unit)];
  return new RefundExceededError(String(line._journal), amount, left, why);
}

/** How much each line gives back in a refund of `given`, as a size. */
export function sharesOf(
  money: Money,
  book: BookSettings,
  remainders: readonly Remainder[],
  given: unknown,
): Decimal[] {
  const { line } = remainders[0]!;
  const places = placesOf(money, book, line);
  const amount = Decimal.fromStored(
    money.parse(given, { precision: book.precision, currency: money.currencyOf(line) }),
  );
  const rounded = amount.round(places);
  const order = rounded.compare(totalDebits(remainders).round(places));
  if (rounded.sign <= 0) throw new InvalidInputError("amount", given, "expected more than 0");
  if (order > 0) throw exceeded(money, book, remainders, amount);
  if (order === 0) return remainders.map(sizeOf);
  const ofSide = (side: number): Decimal[] => {
    const sizes = remainders.map((each) =>
      netOf(each.line).sign === side ? sizeOf(each).round(places) : Decimal.ZERO,
    );
    return share(rounded, sizes, places);
  };
  const [debits, credits] = [ofSide(-1), ofSide(1)];
  return debits.map((debit, index) => debit.plus(credits[index]!));
}
