// What every report starts from: each account's debits, credits and balance, in one currency.
import { parseQuery, parseSumQuery } from "../../storage/query/parse.js";
import type { Selection } from "../../storage/query/selection.js";
import { mergeSubtotals, type Subtotal } from "../../storage/totals/index.js";
import type { View } from "../../storage/view.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Amount, Unit } from "../../values/amounts/money.js";
import { addSums, NOTHING } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { Call } from "../call.js";
import { subtotalsOf, warnOfOtherCurrencies } from "../sums.js";
import { parseValuation, type Valuation, valueOf } from "./valuation.js";

export type Figures = Record<"debit" | "credit" | "balance", Decimal>;

export const NO_FIGURES: Figures = { debit: Decimal.ZERO, credit: Decimal.ZERO, balance: Decimal.ZERO };

export function addFigures(a: Figures, b: Figures): Figures {
  return { debit: a.debit.plus(b.debit), credit: a.credit.plus(b.credit), balance: a.balance.plus(b.balance) };
}

/** The lines of one report, and the currency that it shows them in. */
export class Report {
  private constructor(
    private readonly call: Call,
    readonly selection: Selection,
    readonly valuation: Valuation | undefined,
  ) {}

  static async parse(call: Call, query: unknown): Promise<Report> {
    const { layout, book, options } = call;
    const valuation = parseValuation(layout.money, options.value);
    const selection = await (valuation ? parseQuery : parseSumQuery)(layout, book, query);
    if (valuation && selection.currency !== undefined)
      throw new InvalidInputError("currency", selection.currency, "with the option value, the query names none");
    return new Report(call, selection, valuation);
  }

  /** Each account's own lines. A valuation leaves out those without a currency, as every sum does. */
  async subtotals(view: View, selection: Selection | undefined): Promise<Subtotal[]> {
    const subtotals = selection ? await subtotalsOf(view, selection, "account") : [];
    if (!this.valuation) return subtotals;
    warnOfOtherCurrencies(
      view.store,
      this.call.book,
      subtotals.filter(({ currency }) => currency === null),
    );
    return subtotals.filter(({ currency }) => currency !== null);
  }

  /** By account, in no order. */
  figures(subtotals: readonly Subtotal[]): Map<string, Figures> {
    const byAccount = groupBy(subtotals, ({ account }) => account);
    return new Map([...byAccount].map(([account, own]) => [account, this.figuresOf(own)]));
  }

  present(value: Decimal): Amount {
    return this.call.layout.money.present(value, this.unit);
  }

  get unit(): Unit {
    return { precision: this.call.book.precision, currency: this.valuation?.currency ?? this.selection.currency };
  }

  private figuresOf(subtotals: readonly Subtotal[]): Figures {
    const { valuation, unit } = this;
    const { money } = this.call.layout;
    if (!valuation) {
      const sum = subtotals.reduce(addSums, NOTHING);
      return { debit: sum.debit, credit: sum.credit, balance: money.balance(sum, unit) };
    }
    const byCurrency = mergeSubtotals(subtotals, ({ account }) => account);
    const figure = (of: (subtotal: Subtotal) => Decimal): Decimal => valueOf(money, valuation, byCurrency, of);
    // Doubles count as a balance in their own currency shows them, or their noise would decide a tie.
    const shown = (amount: Decimal, { currency }: Subtotal): Decimal =>
      money.reported(amount, { ...unit, currency: currency! });
    return {
      balance: figure((each) => shown(money.balance(each, { ...unit, currency: each.currency! }), each)),
      debit: figure((each) => shown(each.debit, each)),
      credit: figure((each) => shown(each.credit, each)),
    };
  }
}
