import type { Refundable } from "../infer/results.js";
import { findOriginal, whyUnrefundable } from "../rules/voids/refundable.js";
import { remaindersOf } from "../rules/voids/refunds.js";
import { Sharing, totalDebits, untouched } from "../rules/shares.js";
import { Decimal } from "../values/amounts/decimal.js";
import type { Amount } from "../values/amounts/money.js";
import { sumOf } from "../values/amounts/sum.js";
import { parseId } from "../values/ids.js";
import type { Call } from "./call.js";

/** What `refund` with `all` would give back. */
export function refundable(call: Call, given: unknown): Promise<Refundable<Amount>> {
  const { layout, book } = call;
  const { money } = layout;
  const id = parseId("journal id", given);
  return call.read(async (view) => {
    const original = await findOriginal(view, book, id);
    const { journal, lines } = original;
    const isRefundable = !journal.voided && !(await whyUnrefundable(view, book, original));
    const remainders = isRefundable
      ? await remaindersOf(view, lines)
      : lines.map((line) => ({ line, left: Decimal.ZERO }));
    const sharing = new Sharing(layout, book, remainders, { whole: totalDebits(untouched(lines)), places: undefined });
    const left = sharing.all();
    return {
      amount: money.present(sumOf(sharing.linesOn(-1).map((index) => left[index]!)), sharing.unit),
      // These are not rounded, so that they can be given to `refund` as they are.
      lines: lines.map((line, index) => ({
        _id: line._id,
        account: line.accounts,
        amount: money.presentStored(money.store(left[index]!), money.currencyOf(line)),
      })),
    };
  });
}
