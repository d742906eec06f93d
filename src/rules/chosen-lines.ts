// The option `lines` of a refund or a capture: an exact amount for each of some lines, and nothing for the others.
import type { Decimal } from "../values/amounts/decimal.js";
import { readAmount } from "../values/amounts/money.js";
import { sumOf } from "../values/amounts/sum.js";
import { InvalidInputError } from "../values/errors/index.js";
import type { ObjectId } from "../values/ids.js";
import type { Portion, Shares, Sharing } from "./shares.js";

/** It names an account, a line, or a line together with its account. */
export interface ChosenLine {
  account: string | undefined;
  _id: ObjectId | undefined;
  amount: unknown;
}

/** An amount as a key's content has it, so that "1.50" equals 1.5. */
export function amountContent(amount: unknown): string | null {
  return amount === undefined ? null : String(readAmount(amount));
}

/** A choice in a form that does not depend on its order or spelling. Keys and holds store its digest, so it must never change. */
export function choiceContent(chosen: readonly ChosenLine[]): string[] {
  return chosen.map(({ account, _id, amount }) => JSON.stringify([_id ?? account, amountContent(amount)])).sort();
}

interface Choosing {
  /** The indexes of the lines that one choice names. */
  linesOf(choice: ChosenLine): number[];
  /** The error for asking more of them than is left. */
  exceeded(named: number[], asked: Decimal, name: string): Error;
}

export function sharesOfChosen(sharing: Sharing, chosen: readonly ChosenLine[], how: Choosing): Shares {
  const taken = new Set<number>();
  const portions = chosen.map((each): Portion => {
    const name = String(each._id ?? each.account);
    const named = how.linesOf(each);
    if (named.some((index) => taken.has(index))) throw new InvalidInputError("line", name, "it is named twice");
    for (const index of named) taken.add(index);
    const asked = sharing.parseAmount(each.amount);
    // What is left may be finer than the places in force, and can still be asked for.
    if (sharing.isAllOf(named, asked)) return [named, sharing.weightOf(named)];
    if (asked.compare(sharing.leftOf(named)) > 0) throw how.exceeded(named, asked, name);
    sharing.checkPlaces(asked, true);
    return [named, sharing.parts.meant(asked)];
  });
  const amounts = portions.map(([, amount]) => amount);
  if (sharing.isEverything(amounts)) return sharing.all();
  const shares = sharing.chosen(portions);
  const [debits, credits] = [-1, 1].map((side) => sumOf(sharing.linesOn(side).map((index) => shares[index]!)));
  if (!sharing.isBalanced(shares) || debits!.sign === 0) {
    const given = chosen.map(({ account, _id, amount }) => ({ [String(_id ?? account)]: amount }));
    const reason = `they must have equal debits and credits, of more than 0, and come to ${debits} and ${credits}`;
    throw new InvalidInputError("lines", given, reason);
  }
  sharing.warnIfFine(shares, amounts);
  return shares;
}
