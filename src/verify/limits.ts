// Checks holds, and balances against their bounds.
import { Decimal } from "../amounts/decimal.js";
import { withView } from "../database/isolation.js";
import { serverTime, type Store } from "../database/store.js";
import { show } from "../errors/index.js";
import { type Move, movesOf } from "../holds/limits.js";
import { openHolds } from "../holds/open-holds.js";
import type { NewLine, StoredHold } from "../documents/index.js";
import type { BookSettings } from "../schemas/layout.js";
import { sumLines } from "../totals/index.js";
import { groupBy, inBatches } from "../values/batches.js";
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
  const { layout } = store;
  if (!layout.chart?.hasLimits) return [];
  const [subtotals, holds] = await withView(store, {}, async (view) => {
    const sums = await sumLines(view, { book, where: [] }, "account");
    return [sums, await openHolds(view, book.name, undefined, await serverTime(store))] as const;
  });
  const asLines = subtotals.map(({ account, currency, credit, debit }) => ({
    accounts: account,
    currency,
    credit,
    debit,
  }));
  const keyOf = ({ account, currency }: Move): string => JSON.stringify([account, currency]);
  const posted = groupBy(movesOf(layout, book, asLines as unknown as NewLine[]), keyOf);
  const held = groupBy(
    holds.flatMap((hold) => movesOf(layout, book, hold.lines)),
    keyOf,
  );

  return [...new Map([...held, ...posted])].flatMap(([key, [move]]) => {
    const { account, currency, rule } = move!;
    return (["min", "max"] as const).flatMap((limit): Problem[] => {
      const sign = limit === "min" ? -1 : 1;
      const counted = [
        ...(posted.get(key) ?? []),
        ...(held.get(key) ?? []).filter(({ amount }) => amount.sign === sign),
      ];
      const balance = layout.money.reported(
        counted.reduce((sum, { amount }) => sum.plus(amount), Decimal.ZERO),
        { precision: book.precision, currency },
      );
      const bound = rule[limit];
      if (!bound || balance.compare(bound) !== sign) return [];
      const amount = currency === undefined ? balance : `${balance} ${currency}`;
      return [
        {
          kind: "limit-exceeded",
          message: `Account ${show(account)} stands at ${amount} with its holds, past its ${limit} of ${bound}.`,
        },
      ];
    });
  });
}
