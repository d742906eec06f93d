// Every figure that a read reports starts here.
import { addSums, NOTHING, scaleSum, type Sum } from "../values/amounts/sum.js";
import type { View } from "../storage/view.js";
import { show, warnOnce } from "../values/errors/index.js";
import { filterOf, narrow, type Selection } from "../storage/query/selection.js";
import type { StoredLine } from "../storage/documents.js";
import { mergeSubtotals, sliceOf, type Subtotal, sumLines } from "../storage/totals/index.js";
import { inBatches } from "../values/batches.js";
import { hiddenJournals, MAYBE_HIDDEN } from "../rules/voids/chains.js";

async function lessVoided(
  view: View,
  selection: Selection,
  by: "total" | "account",
  subtotals: Subtotal[],
): Promise<Subtotal[]> {
  const projection = { _journal: 1, _original_journal: 1, voided: 1, accounts: 1, currency: 1, credit: 1, debit: 1 };
  let rest = subtotals;
  for (const filter of MAYBE_HIDDEN) {
    const cursor = view.store.lines.find<StoredLine>(filterOf(narrow(selection, filter)), {
      ...view.options,
      projection,
      batchSize: 2_000,
    });
    for await (const lines of inBatches(cursor, 2_000)) {
      const hidden = await hiddenJournals(view, selection.book.name, lines);
      const negated = lines
        .filter((line) => hidden.has(String(line._journal)))
        .map(sliceOf)
        .map((slice) => ({ ...slice, ...scaleSum(slice, -1), account: by === "account" ? slice.account : "" }));
      rest = mergeSubtotals([...rest, ...negated]);
    }
  }
  return rest;
}

/** What the selected lines come to, in each stored currency that the selection allows. */
export async function subtotalsOf(view: View, selection: Selection, by: "total" | "account"): Promise<Subtotal[]> {
  const { currency, book } = selection;
  let subtotals = await sumLines(view, selection, by);
  if (currency !== undefined) {
    const { currencies } = view.store.layout.money;
    if (subtotals.some((each) => each.currency === null || !currencies?.has(each.currency))) {
      const message = `Book ${show(book.name)} has lines without a declared currency, which no sum includes. book.verify() lists them.`;
      warnOnce(view.store, "NO_CURRENCY", message);
    }
    subtotals = subtotals.filter((each) => each.currency === currency);
  }
  return selection.excludeVoided ? lessVoided(view, selection, by, subtotals) : subtotals;
}

export async function totalOf(view: View, selection: Selection): Promise<Sum> {
  return (await subtotalsOf(view, selection, "total")).reduce(addSums, NOTHING);
}
