// Checks holds, and balances against their bounds.
import { balanceOf } from "../../values/amounts/sum.js";
import { withView } from "../../storage/isolation.js";
import { serverTime, type Store } from "../../storage/store.js";
import { show } from "../../values/errors/index.js";
import { excesses } from "../../rules/limits/limits.js";
import { movesOf, movesOfNets } from "../../rules/limits/moves.js";
import { openHolds } from "../../rules/holds/open-holds.js";
import type { StoredHold } from "../../storage/documents.js";
import type { BookSettings } from "../../schemas/layout.js";
import { sumLines } from "../../storage/totals/index.js";
import { inBatches } from "../../values/batches.js";
import type { Problem } from "./problems.js";

export async function* holdProblems(store: Store, book: BookSettings): AsyncGenerator<Problem> {
  for await (const holds of inBatches(store.holds.find<StoredHold>({ book: book.name }), 1_000)) {
    // A capture commits its journal together with the hold's status, so a later read must find it.
    const captures = holds.flatMap((hold) => hold.capture?.journal ?? []);
    const posted = new Set((await store.journals.distinct("_id", { _id: { $in: captures } })).map(String));
    for (const { _id, status, capture, lines } of holds) {
      if (store.layout.money.imbalance(lines, book.precision))
        yield { kind: "bad-hold", message: `Hold ${_id} does not balance.` };
      if (status === "captured" ? !posted.has(String(capture?.journal)) : capture) {
        const message =
          status === "captured"
            ? `Hold ${_id} is captured, but its journal is missing.`
            : `Hold ${_id} is ${status}, yet names a capture.`;
        yield { kind: "bad-hold", message, ...(capture && { journal: capture.journal }) };
      }
    }
  }
}

export async function limitProblems(store: Store, book: BookSettings): Promise<Problem[]> {
  const { chart, money } = store.layout;
  if (!chart?.hasLimits) return [];
  const [subtotals, holds] = await withView(store, {}, async (view) => {
    const sums = await sumLines(view, { book, where: [] }, "account");
    return [sums, await openHolds(view, book.name, undefined, await serverTime(store))] as const;
  });
  const nets = subtotals.map((each) => ({
    account: each.account,
    currency: money.currencyOf(each),
    net: balanceOf(each),
  }));
  const held = holds.flatMap((hold) => movesOf(store.layout, book, hold.lines));
  return excesses(money, movesOfNets(chart, book, nets), held).map(({ account, currency, limit, bound, balance }) => {
    const amount = currency === undefined ? balance : `${balance} ${currency}`;
    const message = `Account ${show(account)} stands at ${amount} with its holds, past its ${limit} of ${bound}.`;
    return { kind: "limit-exceeded", message };
  });
}
