// A refund reverses part of an entry. Each of its lines names the line that it gives back part of, and a void of the
// refund copies that name. So what is left of a line is the line plus every line that names it.
import type { BookSettings } from "../../schemas/layout.js";
import type { NewLine, StoredLine } from "../../storage/documents.js";
import type { View } from "../../storage/view.js";
import { share } from "../../values/amounts/allocate.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Money, Unit } from "../../values/amounts/money.js";
import { PartsOf, TOO_MANY_DIGITS } from "../../values/amounts/parts.js";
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

/** The size of what is left of a line, which is negative if it has given back more than it had. */
function sizeOf({ line, left }: Remainder): Decimal {
  return left.times(netOf(line).sign);
}

function sumOf(amounts: readonly Decimal[]): Decimal {
  return amounts.reduce((sum, amount) => sum.plus(amount), Decimal.ZERO);
}

export function totalDebits(remainders: readonly Remainder[]): Decimal {
  return sumOf(remainders.filter(({ line }) => netOf(line).sign < 0).map(sizeOf));
}

function unitOf(money: Money, book: BookSettings, remainders: readonly Remainder[]): Unit {
  return { precision: book.precision, currency: money.currencyOf(remainders[0]!.line) };
}

function partsOf(money: Money, book: BookSettings, remainders: readonly Remainder[]): PartsOf {
  const whole = totalDebits(untouched(remainders.map(({ line }) => line)));
  return new PartsOf(money, unitOf(money, book, remainders), whole);
}

/** The first line that has given back more than it had, if there is one, and by how much. */
export function overRefunded(
  money: Money,
  book: BookSettings,
  remainders: readonly Remainder[],
): { line: StoredLine; by: Decimal } | undefined {
  const parts = partsOf(money, book, remainders);
  // An entry of doubles balances only to the places in force, so its lines may be off by less.
  const past = remainders.find((each) => parts.meant(sizeOf(each)).round(parts.inForce).sign < 0);
  return past && { line: past.line, by: sizeOf(past).times(-1) };
}

export function exceeded(
  money: Money,
  book: BookSettings,
  remainders: readonly Remainder[],
  asked: Decimal,
  why?: string,
): Error {
  const { line } = remainders[0]!;
  const unit = unitOf(money, book, remainders);
  const [amount, left] = [money.present(asked, unit), money.present(totalDebits(remainders), unit)];
  return new RefundExceededError(String(line._journal), amount, left, why);
}

/** How much each line gives back in a refund of `asked`, as a size. */
function sharesOf(parts: PartsOf, remainders: readonly Remainder[], asked: Decimal): Decimal[] | undefined {
  const exact = remainders.map((each) => (sizeOf(each).sign > 0 ? sizeOf(each) : Decimal.ZERO));
  const sizes = exact.map((size) => parts.meant(size));
  const [debits, credits] = [-1, 1].map((side) =>
    sizes.map((size, index) => (netOf(remainders[index]!.line).sign === side ? size : Decimal.ZERO)),
  ) as [Decimal[], Decimal[]];
  const left = totalDebits(remainders);
  const amount = parts.meant(asked);
  // All that is left can also be asked for as the ledger reports it.
  const isAll = [parts.meant(left), left.round(parts.inForce)].some((all) => all.compare(amount) === 0);
  if (isAll || parts.meant(asked.minus(left)).sign === 0) {
    const isUntouched = remainders.every(({ line, left }) => left.compare(netOf(line)) === 0);
    // Taking the noise out of each line can leave the two sides unequal in the last place.
    const isEven = sumOf(debits).compare(sumOf(credits)) === 0;
    return isEven && !isUntouched ? sizes : exact;
  }
  if (amount.compare(left) > 0 || [debits, credits].some((side) => side.every(({ sign }) => sign === 0)))
    return undefined;
  const places = sizes.reduce((most, size) => Math.max(most, size.places), Math.max(parts.places, amount.places));
  const ofCredits = share(amount, credits, places);
  return share(amount, debits, places).map((debit, index) => debit.plus(ofCredits[index]!));
}

/** The part of each line that a refund of `given` reverses. They balance as they are stored. */
export function refundedParts(
  money: Money,
  book: BookSettings,
  remainders: readonly Remainder[],
  given: unknown,
): StoredLine[] {
  const parts = partsOf(money, book, remainders);
  const asked = Decimal.fromStored(money.parse(given, unitOf(money, book, remainders)));
  if (parts.meant(asked).sign <= 0) throw new InvalidInputError("amount", given, "expected more than 0");
  const shares = sharesOf(parts, remainders, asked);
  if (!shares) throw exceeded(money, book, remainders, asked);
  const zero = money.store(Decimal.ZERO);
  const lines = remainders.flatMap(({ line }, index): StoredLine[] => {
    if (shares[index]!.sign === 0) return [];
    const stored = parts.store(shares[index]!);
    if (stored === undefined) throw new InvalidInputError("amount", given, TOO_MANY_DIGITS);
    const sides = netOf(line).sign > 0 ? { credit: stored, debit: zero } : { credit: zero, debit: stored };
    return [{ ...line, ...sides, _refunded_line: line._id }];
  });
  if (lines.length === 0 || money.imbalance(lines, book.precision))
    throw new InvalidInputError("amount", given, "what is left of the entry's lines does not balance");
  return lines;
}
