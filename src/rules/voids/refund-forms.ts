// What each form of `book.refund` gives back of an entry's lines.
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { StoredLine } from "../../storage/documents.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { netOf } from "../../values/amounts/sum.js";
import { InvalidInputError, RefundExceededError, show, warnOnce } from "../../values/errors/index.js";
import type { ObjectId } from "../../values/ids.js";
import { type ChosenLine, sharesOfChosen } from "../chosen-lines.js";
import { type Asked, type Remainder, type Shares, Sharing, totalDebits, untouched } from "../shares.js";

export type RefundForm = Asked | (Pick<Asked, "places"> & ({ lines: ChosenLine[] } | { all: true }));

class Refund {
  readonly sharing: Sharing;
  private readonly indexes: Map<string, number>;

  constructor(
    private readonly layout: Layout,
    book: BookSettings,
    private readonly remainders: readonly Remainder<StoredLine>[],
    places: number | undefined,
  ) {
    const whole = totalDebits(untouched(remainders.map(({ line }) => line)));
    this.sharing = new Sharing(layout, book, remainders, { whole, places });
    this.indexes = new Map(remainders.map(({ line }, index) => [String(line._id), index]));
  }

  ofAll(): Shares {
    const shares = this.sharing.all();
    if (shares.some(({ sign }) => sign > 0)) return shares;
    throw this.exceeded([], totalDebits(untouched(this.remainders.map(({ line }) => line))));
  }

  ofAmount({ amount, of }: Asked): Shares {
    const { sharing } = this;
    const named = of === undefined ? sharing.linesOn(-1) : sharing.linesOf(of);
    const asked = sharing.parseAmount(amount);
    if (sharing.parts.meant(asked).sign === 0) throw new InvalidInputError("amount", amount, "expected more than 0");
    if (this.isAllOf(named, asked)) return sharing.all();
    sharing.checkPlaces(asked, of !== undefined);
    const shares = sharing.parts.meant(asked).compare(sharing.leftOf(named)) < 0 && sharing.inProportion(named, asked);
    if (!shares) throw this.exceeded(named, asked, of && `That is of ${show(of)}.`);
    sharing.warnIfFine(shares, [asked]);
    if (of === undefined && named.length > 1) this.warnOfDebits(named[0]!, shares, asked);
    return shares;
  }

  ofLines(chosen: readonly ChosenLine[]): Shares {
    return sharesOfChosen(this.sharing, chosen, {
      linesOf: ({ _id, account }) => (_id ? [this.lineNamed(_id, account)] : this.sharing.linesOf(account!)),
      exceeded: (named, asked, name) => this.exceeded(named, asked, `That is of ${show(name)}.`),
    });
  }

  /** All that is left can also be asked for as the ledger reports it. */
  private isAllOf(named: readonly number[], asked: Decimal): boolean {
    const { sharing } = this;
    const reported = sharing.leftOf(named).round(sharing.parts.inForce);
    return sharing.isAllOf(named, asked) || reported.compare(sharing.parts.meant(asked)) === 0;
  }

  private lineNamed(id: ObjectId, account: string | undefined): number {
    const index = this.indexes.get(String(id));
    if (index === undefined) throw new InvalidInputError("line id", String(id), "the entry has no such line");
    if (account !== undefined && account !== this.remainders[index]!.line.accounts)
      throw new InvalidInputError("account", account, `line ${id} is on another`);
    return index;
  }

  private exceeded(named: readonly number[], asked: Decimal, note?: string): Error {
    const present = (amount: Decimal): number | string => this.layout.money.present(amount, this.sharing.unit);
    const journal = String(this.remainders[0]!.line._journal);
    return new RefundExceededError(journal, present(asked), present(this.sharing.leftOf(named)), note);
  }

  private warnOfDebits(first: number, shares: Shares, asked: Decimal): void {
    const account = show(this.remainders[first]!.line.accounts);
    const message = `A refund's amount is shared over all of an entry's debits, so ${account} got back ${shares[first]} of ${asked}. To give one account the whole amount, name it with the option of.`;
    warnOnce(this.layout, "REFUND_SHARED", message);
  }
}

/** The part of each line that a refund reverses. They balance as they are stored. */
export function refundedParts(
  layout: Layout,
  book: BookSettings,
  remainders: readonly Remainder<StoredLine>[],
  form: RefundForm,
): StoredLine[] {
  const refund = new Refund(layout, book, remainders, form.places);
  const shares = "all" in form ? refund.ofAll() : "lines" in form ? refund.ofLines(form.lines) : refund.ofAmount(form);
  const zero = layout.money.store(Decimal.ZERO);
  const lines = remainders.flatMap(({ line }, index): StoredLine[] => {
    const size = shares[index]!;
    if (size.sign === 0) return [];
    const stored = refund.sharing.store(size, "amount" in form ? form.amount : String(size));
    const sides = netOf(line).sign > 0 ? { credit: stored, debit: zero } : { credit: zero, debit: stored };
    return [{ ...line, ...sides, _refunded_line: line._id }];
  });
  if (lines.length > 0 && !layout.money.imbalance(lines, book.precision)) return lines;
  const [field, value] =
    "amount" in form ? ["amount", form.amount] : ["journal id", String(remainders[0]!.line._journal)];
  throw new InvalidInputError(field, value, "what is left of the entry's lines does not balance");
}
