// The lines of a capture, and those that a hold has after one or after an adjustment.
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { Draft, NewLine, StoredHold } from "../../storage/documents.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { readAmount } from "../../values/amounts/money.js";
import { TOO_MANY_DIGITS } from "../../values/amounts/parts.js";
import { netOf, sumOf } from "../../values/amounts/sum.js";
import { InvalidInputError, show } from "../../values/errors/index.js";
import type { ObjectId } from "../../values/ids.js";
import { type ChosenLine, sharesOfChosen } from "../chosen-lines.js";
import { type Asked, type Shares, Sharing, totalDebits, untouched } from "../shares.js";

function fieldOf(line: NewLine): "credit" | "debit" {
  return Decimal.fromStored(line.credit).sign === 0 ? "debit" : "credit";
}

/** How much of a hold a capture is for: an amount, which may `exceed` the hold, or chosen lines. */
export interface CaptureForm extends Asked {
  exceed: boolean;
  lines: ChosenLine[] | undefined;
}

/** A hold whose lines are to be shared out. */
class HoldLines {
  readonly sharing: Sharing;

  constructor(
    private readonly layout: Layout,
    book: BookSettings,
    protected readonly hold: StoredHold,
    protected readonly asked: Asked & Partial<CaptureForm>,
  ) {
    const { lines, parts = [] } = hold;
    // The two lines of a simple hold have one amount, so they may differ in a custom field that is named `currency`.
    if (new Set(lines.map((line) => (lines.length > 2 ? line.currency : layout.money.currencyOf(line)))).size > 1)
      throw this.refusal("only a hold of one currency can be captured in part, or have its amount changed");
    const remainders = untouched(lines);
    const held = sumOf([totalDebits(remainders), ...parts.map(({ amount }) => Decimal.fromStored(amount))]);
    const whole = !asked.lines && readAmount(asked.amount).compare(held) > 0 ? readAmount(asked.amount) : held;
    // An amount of one drawn account is for that account alone, and so cannot be taken in the draw's order.
    const draws = hold.draws?.filter((accounts) => !accounts.includes(asked.of!));
    this.sharing = new Sharing(layout, book, remainders, { whole, places: asked.places, draws });
  }

  refusal(reason: string): InvalidInputError {
    const { lines, amount } = this.asked;
    return lines
      ? new InvalidInputError(
          "lines",
          lines.map(({ account }) => account),
          reason,
        )
      : new InvalidInputError("amount", amount, reason);
  }

  /** The hold's lines with other sizes. A negative line stays so. */
  linesOf(sizes: Shares): NewLine[] {
    const lines = this.hold.lines.map((line, index) => {
      const field = fieldOf(line);
      const signed = sizes[index]!.times(Decimal.fromStored(line[field]).sign);
      return { ...line, [field]: this.sharing.store(signed, this.asked.amount ?? String(signed)) };
    });
    if (this.layout.money.imbalance(lines, this.sharing.unit.precision)) throw this.refusal(TOO_MANY_DIGITS);
    return lines;
  }

  partWith(shares: Shares): Part {
    return { lines: this.linesOf(shares), rest: () => this.linesOf(this.sharing.rest(shares)) };
  }
}

/** An amount of a hold, and the lines that it is for. */
class HoldShare extends HoldLines {
  readonly named: number[];
  readonly amount: Decimal;

  constructor(layout: Layout, book: BookSettings, hold: StoredHold, asked: Asked) {
    super(layout, book, hold, asked);
    this.named = asked.of === undefined ? this.namedByDefault() : this.sharing.linesOf(asked.of);
    this.amount = this.sharing.parseAmount(asked.amount);
  }

  /** What is held of the named lines. */
  get held(): Decimal {
    return this.sharing.parts.meant(this.sharing.leftOf(this.named));
  }

  get isWhole(): boolean {
    return (
      (this.named.length > 0 || this.sharing.linesOn(-1).length === 0) && this.sharing.isAllOf(this.named, this.amount)
    );
  }

  /** There are none where the amount is zero, or nothing above zero is held. */
  shares(): Shares | undefined {
    const { sharing, named, amount } = this;
    const isNegative = this.hold.lines.every((line) => Decimal.fromStored(line[fieldOf(line)]).sign < 0);
    if (isNegative || sharing.parts.meant(amount).sign === 0) return undefined;
    sharing.checkPlaces(amount, this.asked.of !== undefined);
    const shares = sharing.inProportion(named, amount);
    if (shares) sharing.warnIfFine(shares, [amount]);
    return shares;
  }

  /** The drawn lines, or else the one debit. */
  private namedByDefault(): number[] {
    const { sharing, hold } = this;
    const accounts = new Set(hold.draws?.flat());
    const drawn = [...hold.lines.keys()].filter(
      (index) => accounts.has(hold.lines[index]!.accounts) && sharing.sideOf(index) !== 0,
    );
    if (drawn.length > 0) return drawn.filter((index) => sharing.sideOf(index) === sharing.sideOf(drawn[0]!));
    const debits = sharing.linesOn(-1);
    if (debits.length > 1)
      throw this.refusal("the hold has several debits, so say with the option of which account it is of");
    return debits;
  }
}

/** The lines that a capture posts, and those that stay held if it is not final. */
export interface Part {
  lines: NewLine[];
  rest(): NewLine[];
}

/** Whether an amount is exactly that of a hold of two lines, which may be below zero. */
export function isAmountOf({ lines }: StoredHold, amount: unknown): boolean {
  const own = Decimal.fromStored(lines[0]![fieldOf(lines[0]!)]);
  const asked = readAmount(amount);
  return lines.length === 2 && fieldOf(lines[0]!) !== fieldOf(lines[1]!) && asked.readable && asked.compare(own) === 0;
}

function chosenPart(layout: Layout, book: BookSettings, hold: StoredHold, form: CaptureForm): Part | undefined {
  const held = new HoldLines(layout, book, hold, form);
  const { sharing } = held;
  const shares = sharesOfChosen(sharing, form.lines!, {
    linesOf: ({ account }) => sharing.linesOf(account!),
    exceeded: (named, asked, account) => {
      const reason = `expected at most the ${sharing.weightOf(named)} that is held of ${show(account)}`;
      return new InvalidInputError("amount", String(asked), reason);
    },
  });
  return sharing.isEverything(shares) ? undefined : held.partWith(shares);
}

/** The part of a hold that is asked for, or nothing if that is the whole. With `exceed`, a part can be the larger. */
export function partOf(layout: Layout, book: BookSettings, hold: StoredHold, form: CaptureForm): Part | undefined {
  if (form.exceed && hold.draws) throw new InvalidInputError("exceed", true, "a hold with a draw cannot be exceeded");
  if (form.lines) return chosenPart(layout, book, hold, form);
  if (form.amount === undefined || (form.of === undefined && isAmountOf(hold, form.amount))) return undefined;
  const part = new HoldShare(layout, book, hold, form);
  if (part.isWhole) return undefined;
  const shares = (form.exceed || part.amount.compare(part.held) < 0) && part.shares();
  if (shares) return part.partWith(shares);
  const most = form.exceed ? "for a hold of more than 0" : `and at most the ${part.held} that is held`;
  throw part.refusal(`expected more than 0, ${most}`);
}

/** The lines of a hold that is to hold another amount. */
export function adjusted(layout: Layout, book: BookSettings, hold: StoredHold, asked: Asked): NewLine[] {
  const wanted = new HoldShare(layout, book, hold, asked);
  if (wanted.isWhole) return hold.lines;
  if (hold.draws && wanted.amount.compare(wanted.held) > 0)
    throw wanted.refusal(`a hold with a draw cannot be raised past its ${wanted.held}`);
  const shares = wanted.shares();
  if (!shares) throw wanted.refusal("expected more than 0, for a hold of more than 0; release it instead");
  return wanted.linesOf(shares);
}

/**
 * The entry that posts a part of a hold, or all of it. It is dated now, unless it or the hold's entry is given a date.
 * A hold keeps a line that has run out, so that it can still be found by that account. A capture leaves such lines out.
 */
export function captureOf(hold: StoredHold, _id: ObjectId, part: Part | undefined, date: Date | undefined): Draft {
  const datetime = date ?? (hold.dated ? hold.journal.datetime : new Date());
  const all = part?.lines ?? hold.lines;
  const moving = all.filter((line) => netOf(line).sign !== 0);
  const lines = (part ?? hold.parts ?? hold.draws) && moving.length > 0 ? moving : all;
  return {
    journal: { ...hold.journal, _id, datetime },
    lines: lines.map((line) => ({ ...line, _journal: _id, datetime })),
  };
}
