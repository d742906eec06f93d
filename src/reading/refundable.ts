import type { Refundable } from "../infer/results.js";
import { type Original, originalIn, readEntry, whyUnrefundable } from "../rules/voids/refundable.js";
import { remaindersOf } from "../rules/voids/refunds.js";
import { Sharing, totalDebits, untouched } from "../rules/shares.js";
import type { BookSettings } from "../schemas/layout.js";
import type { View } from "../storage/view.js";
import { Decimal } from "../values/amounts/decimal.js";
import type { Amount, Unit } from "../values/amounts/money.js";
import { sumOf } from "../values/amounts/sum.js";
import { parseId } from "../values/ids.js";
import type { Call } from "./call.js";

export interface LeftToRefund {
  /** It is false for an entry that is voided, a reversal, a refund, or in several currencies. Nothing is left of those. */
  isRefundable: boolean;
  unit: Unit;
  total: Decimal;
  /** The rest of a refundable entry's amount. */
  refunded: Decimal;
  /** In the order of the entry's lines. */
  ofLines: Decimal[];
}

/** What `refund` with `all` would give back. */
export async function leftToRefund(view: View, book: BookSettings, original: Original): Promise<LeftToRefund> {
  const { journal, lines } = original;
  const isRefundable = !journal.voided && !(await whyUnrefundable(view, book, original));
  const remainders = isRefundable
    ? await remaindersOf(view, lines)
    : lines.map((line) => ({ line, left: Decimal.ZERO }));
  const whole = totalDebits(untouched(lines));
  const sharing = new Sharing(view.store.layout, book, remainders, { whole, places: undefined });
  const ofLines = sharing.all();
  const total = sumOf(sharing.linesOn(-1).map((index) => ofLines[index]!));
  return { isRefundable, unit: sharing.unit, total, refunded: whole.minus(total), ofLines };
}

export function refundable(call: Call, given: unknown): Promise<Refundable<Amount>> {
  const { money } = call.layout;
  const id = parseId("journal id", given);
  return call.read(async (view) => {
    const original = originalIn(await readEntry(view, call.book, id), call.book, id);
    const { total, unit, ofLines } = await leftToRefund(view, call.book, original);
    return {
      amount: money.present(total, unit),
      // These are not rounded, so that they can be given to `refund` as they are.
      lines: original.lines.map((line, index) => ({
        _id: line._id,
        account: line.accounts,
        amount: money.presentStored(money.store(ofLines[index]!), money.currencyOf(line)),
      })),
    };
  });
}
