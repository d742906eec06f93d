import { parseSumQuery } from "../queries/parse.js";
import type { Selection } from "../storage/selection.js";
import type { Amount } from "../values/amounts/money.js";
import { addSums, NOTHING, type Sum } from "../values/amounts/sum.js";
import type { Call } from "./call.js";
import { canShare, sharedSums } from "./shared-sums.js";
import { inCurrency, totalOf } from "./sums.js";

function sumOf(call: Call, selection: Selection): Promise<Sum> {
  if (!canShare(selection, call.settings)) return call.readLines(selection, totalOf);
  return call.inStore(async (store) =>
    inCurrency(store, selection, await sharedSums(store, selection, call.settings)).reduce(addSums, NOTHING),
  );
}

export async function balance(call: Call, query: unknown): Promise<{ balance: Amount; notes: number }> {
  const { layout, book } = call;
  const selection = await parseSumQuery(layout, book, query);
  const sum = await sumOf(call, selection);
  const unit = { precision: book.precision, currency: selection.currency };
  return { balance: layout.money.present(layout.money.balance(sum, unit), unit), notes: sum.notes };
}
