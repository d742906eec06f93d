// How much of an account's caps is used, and whether a write would pass one.
import { capIn } from "../../schemas/caps.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Money } from "../../values/amounts/money.js";
import { CapExceededError } from "../../values/errors/index.js";
import type { Subject } from "./moves.js";
import { isWithin, type Outflow, type Standing } from "./standing.js";

/** A cap that is in force, in its current period. */
export interface CapUse extends Omit<Outflow, "amount"> {
  cap: Decimal;
  /** What the period's entries took out, and what the open holds would take. */
  used: Decimal;
  /** It is never below zero, and has no more places than its currency. */
  left: Decimal;
}

/** The standing must have been read with its terms. The shortest period comes first. */
export function capsOf(money: Money, { book, currency, rule }: Subject, standing: Standing): CapUse[] {
  return standing.outflows.flatMap(({ amount, ...period }) => {
    const cap = capIn(period.period, currency, standing.terms, rule);
    if (!cap) return [];
    const used = money.reported(amount.minus(standing.held.min), { precision: book.precision, currency });
    const rest = cap.compare(used) > 0 ? cap.minus(used) : Decimal.ZERO;
    return { ...period, cap, used, left: rest.truncate(money.placesOf(currency) ?? rest.places) };
  });
}

/** The first of the caps whose current period does not have this date. Money that left at that date would evade it. */
export function capEvaded(caps: readonly CapUse[], date: Date | undefined): CapUse | undefined {
  return date && caps.find((cap) => !isWithin(cap, date.getTime()));
}

/**
 * The error for a write that takes money out, and so takes an account from `before` to `after`. Only a rise in what is
 * used can be refused, so a capture of what was held never is.
 */
export function capRefusal(
  money: Money,
  subject: Subject,
  [before, after]: [Standing, Standing],
  givenDate: Date | undefined,
): Error | undefined {
  if (after.outflows.length === 0) return undefined;
  const [caps, then] = [capsOf(money, subject, before), capsOf(money, subject, after)];
  const evaded = capEvaded(caps, givenDate);
  const passed =
    evaded ?? caps.find(({ cap, used }, index) => [cap, used].every((each) => then[index]!.used.compare(each) > 0));
  if (!passed) return undefined;
  const { book, account, currency } = subject;
  const [cap, used] = [passed.cap, passed.used].map((each) =>
    money.present(each, { precision: book.precision, currency }),
  );
  return new CapExceededError(account, currency, passed.period, cap!, used!, evaded && givenDate);
}
