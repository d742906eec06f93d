// The amounts and the entry of a capture.
import type { BookSettings } from "../../schemas/layout.js";
import type { Draft, NewLine, StoredHold } from "../../storage/documents.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Money, StoredAmount } from "../../values/amounts/money.js";
import { PartsOf, TOO_MANY_DIGITS } from "../../values/amounts/parts.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { ObjectId } from "../../values/ids.js";

function sideOf(line: NewLine): "credit" | "debit" {
  return Decimal.fromStored(line.credit).sign === 0 ? "debit" : "credit";
}

/** What a hold of two lines still holds. */
export function amountHeld({ lines: [first] }: StoredHold): Decimal {
  return Decimal.fromStored(first![sideOf(first!)]);
}

/** An amount that is to stand in a hold's two lines. */
export function parseHoldAmount(
  money: Money,
  book: BookSettings,
  { lines }: StoredHold,
  amount: unknown,
): StoredAmount {
  const [first, second] = lines;
  if (!first || !second || lines.length > 2 || sideOf(first) === sideOf(second)) {
    const reason = "only a hold of one debit and one credit can be captured in part, or have its amount changed";
    throw new InvalidInputError("amount", amount, reason);
  }
  return money.parse(amount, { precision: book.precision, currency: money.currencyOf(first) });
}

function partsOf(money: Money, book: BookSettings, hold: StoredHold): PartsOf {
  const whole = (hold.parts ?? []).reduce((sum, { amount }) => sum.plus(Decimal.fromStored(amount)), amountHeld(hold));
  return new PartsOf(money, { precision: book.precision, currency: money.currencyOf(hold.lines[0]!) }, whole);
}

/** The part of a hold that `amount` asks for, or nothing if that is the whole. */
export function parsePart(
  money: Money,
  book: BookSettings,
  hold: StoredHold,
  amount: unknown,
): StoredAmount | undefined {
  if (amount === undefined) return undefined;
  const part = parseHoldAmount(money, book, hold, amount);
  const parts = partsOf(money, book, hold);
  const asked = Decimal.fromStored(part);
  const held = parts.meant(amountHeld(hold));
  if (parts.meant(asked).compare(held) === 0 || parts.meant(held.minus(asked)).sign === 0) return undefined;
  if (asked.compare(held) > 0 || asked.sign <= 0)
    throw new InvalidInputError("amount", amount, `expected more than 0, and at most the ${held} that is held`);
  return part;
}

/** What stays held once `part` is captured. */
export function restAfter(money: Money, book: BookSettings, hold: StoredHold, part: StoredAmount): StoredAmount {
  const parts = partsOf(money, book, hold);
  const rest = parts.store(parts.meant(amountHeld(hold).minus(Decimal.fromStored(part))));
  if (rest === undefined) throw new InvalidInputError("amount", part, TOO_MANY_DIGITS);
  return rest;
}

function withAmount(lines: readonly NewLine[], amount: StoredAmount | undefined): NewLine[] {
  return lines.map((line) => ({ ...line, ...(amount !== undefined && { [sideOf(line)]: amount }) }));
}

/**
 * What to set on a hold for it to hold another amount. The last release may have counted the hold in a tally, and
 * corrects that only if the hold is marked as changed and says what it was counted as.
 */
export function resized({ lines, tally }: StoredHold, amount: StoredAmount): Partial<StoredHold> {
  const change = { lines: withAmount(lines, amount) };
  if (!tally || tally.endsWith(" changed")) return change;
  const counted = lines.map(({ accounts, currency, credit, debit }) => ({ accounts, currency, credit, debit }));
  return { ...change, tally: `${tally} changed`, talliedLines: counted as NewLine[] };
}

/** The entry that capturing a hold posts. It is dated now, unless the hold's entry was given a date. */
export function captureOf(hold: StoredHold, _id: ObjectId, part: StoredAmount | undefined): Draft {
  const datetime = hold.dated ? hold.journal.datetime : new Date();
  return {
    journal: { ...hold.journal, _id, datetime },
    lines: withAmount(hold.lines, part).map((line) => ({ ...line, _journal: _id, datetime })),
  };
}
