import { Decimal } from "../../values/amounts/decimal.js";
import type { Money, StoredAmount } from "../../values/amounts/money.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { Draft, NewLine, StoredHold } from "../../storage/documents.js";
import type { BookSettings } from "../../schemas/layout.js";
import type { ObjectId } from "../../values/ids.js";

function sideOf(line: NewLine): "credit" | "debit" {
  return Decimal.fromStored(line.credit).sign === 0 ? "debit" : "credit";
}

/** The part of a hold that `amount` asks for, or nothing if that is the whole. */
export function parsePart(
  money: Money,
  book: BookSettings,
  { lines }: StoredHold,
  amount: unknown,
): StoredAmount | undefined {
  if (amount === undefined) return undefined;
  const [first, second] = lines;
  if (!first || !second || lines.length > 2 || sideOf(first) === sideOf(second)) {
    throw new InvalidInputError("amount", amount, "only a hold of one debit and one credit can be captured in part");
  }
  const part = money.parse(amount, { precision: book.precision, currency: money.currencyOf(first) });
  const held = Decimal.fromStored(first[sideOf(first)]);
  const order = Decimal.fromStored(part).compare(held);
  if (order === 0) return undefined;
  if (order > 0 || Decimal.fromStored(part).sign <= 0) {
    throw new InvalidInputError("amount", amount, `expected more than 0, and at most the ${held} that is held`);
  }
  return part;
}

/** The entry that capturing a hold posts. It is dated now, unless the hold's entry was given a date. */
export function captureOf(hold: StoredHold, _id: ObjectId, part: StoredAmount | undefined): Draft {
  const timestamp = new Date();
  const datetime = hold.dated ? hold.journal.datetime : timestamp;
  return {
    journal: { ...hold.journal, _id, datetime },
    lines: hold.lines.map((line) => ({
      ...line,
      _journal: _id,
      datetime,
      timestamp,
      ...(part !== undefined && { [sideOf(line)]: part }),
    })),
  };
}
