// Shares an amount over what is left of an entry's lines. Refunds, captures and adjustments of holds all do it this way.
//
// The amount is for some *named* lines, which lie on one side. The other lines of that side follow in proportion, and
// the other side is shared out of the same total. So the shares always balance.
import type { BookSettings, Layout } from "../schemas/layout.js";
import type { NewLine } from "../storage/documents.js";
import { share } from "../values/amounts/allocate.js";
import { Decimal } from "../values/amounts/decimal.js";
import type { StoredAmount, Unit } from "../values/amounts/money.js";
import { PartsOf, TOO_MANY_DIGITS } from "../values/amounts/parts.js";
import { netOf, sumOf } from "../values/amounts/sum.js";
import { groupBy } from "../values/batches.js";
import { InvalidInputError, warnOnce } from "../values/errors/index.js";

/** A line of an entry, with what is left of it as credits minus debits. */
export interface Remainder<Line extends NewLine = NewLine> {
  line: Line;
  left: Decimal;
}

/** What a call says about its shares. */
export interface Asked {
  amount: unknown;
  /** The account that the amount is of. */
  of?: string | undefined;
  places?: number | undefined;
}

/** A size for each line of the entry, in order. */
export type Shares = Decimal[];

/** An amount, and the lines that share it. */
export type Portion = [lines: readonly number[], amount: Decimal];

interface Circumstances {
  /** The largest total that the entry has had, which decides how many places a double has room for. */
  whole: Decimal;
  places: number | undefined;
  /** The accounts of each draw. A draw has one share, which its lines take in their order. */
  draws?: readonly (readonly string[])[] | undefined;
}

export function untouched<Line extends NewLine>(lines: readonly Line[]): Remainder<Line>[] {
  return lines.map((line) => ({ line, left: netOf(line) }));
}

/** The size of what is left of a line, which is negative if it has given back more than it had. */
export function sizeOf({ line, left }: Remainder): Decimal {
  return left.times(netOf(line).sign);
}

export function totalDebits(remainders: readonly Remainder[]): Decimal {
  return sumOf(remainders.filter(({ line }) => netOf(line).sign < 0).map(sizeOf));
}

/** Lines are named by their index. A negative line counts on the other side, and a line of zero on neither. */
export class Sharing {
  readonly unit: Unit;
  readonly parts: PartsOf;
  /** What is left of each line: as it is, and without the noise of doubles. */
  private readonly exact: Shares;
  private readonly sizes: Shares;
  private readonly byAccount: Map<string, number[]>;

  constructor(
    private readonly layout: Layout,
    book: BookSettings,
    private readonly remainders: readonly Remainder[],
    private readonly given: Circumstances,
  ) {
    this.unit = { precision: book.precision, currency: layout.money.currencyOf(remainders[0]!.line) };
    this.parts = new PartsOf(layout.money, this.unit, given.whole, given.places);
    this.exact = remainders.map((each) => (sizeOf(each).sign > 0 ? sizeOf(each) : Decimal.ZERO));
    this.sizes = this.exact.map((size) => this.parts.meant(size));
    this.byAccount = groupBy(remainders.keys(), (index) => remainders[index]!.line.accounts);
  }

  sideOf(index: number): -1 | 0 | 1 {
    return netOf(this.remainders[index]!.line).sign;
  }

  /** The debits are side -1, and the credits side 1. */
  linesOn(side: number): number[] {
    return [...this.remainders.keys()].filter((index) => this.sideOf(index) === side);
  }

  linesOf(account: string): number[] {
    const own = this.byAccount.get(account);
    if (!own) throw new InvalidInputError("account", account, "the entry has no line on it");
    if (own.some((index) => this.sideOf(index) < 0) && own.some((index) => this.sideOf(index) > 0))
      throw new InvalidInputError("account", account, "the entry has lines on both of its sides");
    return own.filter((index) => this.sideOf(index) !== 0);
  }

  leftOf(lines: readonly number[]): Decimal {
    return sumOf(lines.map((index) => this.exact[index]!));
  }

  /** An amount that is not below zero. */
  parseAmount(amount: unknown): Decimal {
    const asked = Decimal.fromStored(this.layout.money.parse(amount, this.unit));
    if (this.parts.meant(asked).sign < 0) throw new InvalidInputError("amount", amount, "expected more than 0");
    return asked;
  }

  /** A part for a named account may not be finer than the places in force, and no part finer than the caller's `places`. */
  checkPlaces(asked: Decimal, isNamed: boolean): void {
    const places = this.given.places ?? (isNamed ? this.parts.inForce : Infinity);
    if (this.parts.meant(asked).places > places)
      throw new InvalidInputError("amount", String(asked), `it has more than ${places} decimal places`);
  }

  /** Whether an amount is all that is left of some lines, but for the noise of doubles. */
  isAllOf(lines: readonly number[], asked: Decimal): boolean {
    const { parts } = this;
    const left = this.leftOf(lines);
    return parts.meant(left).compare(parts.meant(asked)) === 0 || parts.meant(asked.minus(left)).sign === 0;
  }

  /** Whether some amounts, of which none is more than its lines have left, come to all that is left. */
  isEverything(amounts: readonly Decimal[]): boolean {
    const everything = sumOf(this.sizes);
    return everything.sign > 0 && sumOf(amounts.map((amount) => this.parts.meant(amount))).compare(everything) === 0;
  }

  /** All that is left. */
  all(): Shares {
    const isUntouched = this.remainders.every(({ line, left }) => left.compare(netOf(line)) === 0);
    // Taking the noise out of each line can leave the two sides unequal in the last place.
    return this.isBalanced(this.sizes) && !isUntouched ? this.sizes : this.exact;
  }

  isBalanced(shares: Shares): boolean {
    return sumOf(shares.map((size, index) => size.times(this.sideOf(index)))).sign === 0;
  }

  /** What stays of each line once `shares` are taken. */
  rest(shares: Shares): Shares {
    const held = this.isBalanced(this.sizes) ? this.sizes : this.exact;
    return held.map((size, index) =>
      this.sizes[index]!.compare(shares[index]!) === 0 ? Decimal.ZERO : size.minus(shares[index]!),
    );
  }

  /** Gives the named lines the amount, and every other line its proportion. There are no shares if a side has nothing left. */
  inProportion(named: readonly number[], asked: Decimal): Shares | undefined {
    const amount = this.parts.meant(asked);
    const ofNamed = this.weightOf(named);
    const side = named.length > 0 ? this.sideOf(named[0]!) : 0;
    const opposite = this.linesOn(-side);
    if (ofNamed.sign === 0 || this.weightOf(opposite).sign === 0) return undefined;
    const isNamed = new Set(named);
    const beside = this.linesOn(side).filter((index) => !isNamed.has(index));
    return this.inFewestPlaces([amount], amount.compare(ofNamed) > 0, (places) => {
      const total = amount.scaledBy(ofNamed.plus(this.weightOf(beside)), ofNamed, places);
      return this.spread(
        [
          [named, amount],
          [beside, total.minus(amount)],
          [opposite, total],
        ],
        places,
      );
    });
  }

  /** Shares each amount over its own lines. Other lines get nothing. */
  chosen(amounts: readonly Portion[]): Shares {
    return this.inFewestPlaces(
      amounts.map(([, amount]) => amount),
      false,
      (places) => this.spread(amounts, places),
    );
  }

  /**
   * If a line has more decimal places than its share, rounding can give it more than it has. So shares get as many
   * places as the lines have, unless the caller asks for fewer and the result fits.
   */
  private inFewestPlaces(amounts: readonly Decimal[], isRaise: boolean, sharesAt: (places: number) => Shares): Shares {
    const placesOf = (all: readonly Decimal[]): number =>
      all.reduce((most, { places }) => Math.max(most, places), this.parts.places);
    const wanted = this.given.places === undefined ? undefined : sharesAt(placesOf(amounts));
    const fits = isRaise || wanted?.every((size, index) => size.compare(this.sizes[index]!) <= 0);
    return wanted && fits ? wanted : sharesAt(placesOf([...amounts, ...this.sizes]));
  }

  private spread(amounts: readonly Portion[], places: number): Shares {
    const shares = this.sizes.map(() => Decimal.ZERO);
    for (const [lines, amount] of amounts.filter(([, amount]) => amount.sign > 0)) {
      const takers = [...groupBy(lines, (index) => this.takerOf(index)).values()];
      const parts = share(
        amount,
        takers.map((taker) => this.weightOf(taker)),
        places,
      );
      for (const [at, taker] of takers.entries()) {
        let rest = parts[at]!;
        for (const index of taker) {
          const isEnough = index === taker.at(-1) || rest.compare(this.sizes[index]!) <= 0;
          shares[index] = isEnough ? rest : this.sizes[index]!;
          rest = rest.minus(shares[index]);
        }
      }
    }
    return shares;
  }

  /** Without currencies nothing says that money has cents, so shares get all the places of the book. */
  warnIfFine(shares: Shares, asked: readonly Decimal[]): void {
    if (this.layout.money.currencies || this.given.places !== undefined) return;
    const amounts = [...asked, ...this.remainders.map(({ line }) => netOf(line))];
    const places = amounts.reduce((most, amount) => Math.max(most, this.parts.meant(amount).places), 0);
    const fine = shares.find((size) => size.places > places);
    if (!fine) return;
    const message = `A line's share came to ${fine}, which has more decimal places than any amount that was given. The option places rounds shares, as in { places: 2 }.`;
    warnOnce(this.layout, "FINE_SHARES", message);
  }

  /** What is stored for a share of the caller's `amount`. */
  store(size: Decimal, amount: unknown): StoredAmount {
    const stored = this.parts.store(size);
    if (stored === undefined) throw new InvalidInputError("amount", amount, TOO_MANY_DIGITS);
    return stored;
  }

  /** What is left of some lines, without the noise of doubles. */
  weightOf(lines: readonly number[]): Decimal {
    return sumOf(lines.map((index) => this.sizes[index]!));
  }

  private takerOf(index: number): string {
    const draw = this.given.draws?.findIndex((accounts) => accounts.includes(this.remainders[index]!.line.accounts));
    return draw !== undefined && draw >= 0 ? `draw ${draw}` : `line ${index}`;
  }
}
