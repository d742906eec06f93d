// What a call for a report asks for, and the sums that every report starts from.
import { isBlank, parseQuery, parseSumQuery } from "../../queries/parse.js";
import type { Selection } from "../../storage/selection.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { parseFields } from "../../values/plain.js";
import type { Call } from "../call.js";
import { subtotalsOf, warnOfOtherCurrencies } from "../sums.js";
import { Measure } from "./measure.js";
import { parseValuation } from "./valuation.js";

export async function parseReport(call: Call, query: unknown): Promise<{ selection: Selection; measure: Measure }> {
  const { layout, book, options } = call;
  const valuation = parseValuation(layout.money, options.value);
  const selection = await (valuation ? parseQuery : parseSumQuery)(layout, book, query);
  if (valuation && selection.currency !== undefined)
    throw new InvalidInputError("currency", selection.currency, "with the option value, the query names none");
  return { selection, measure: new Measure(layout.money, book.precision, selection.currency, valuation) };
}

/** Each account's own lines, in each currency that the selection allows. Without a selection there are none. */
export async function accountSums(view: View, selection: Selection | undefined): Promise<Subtotal[]> {
  if (!selection) return [];
  const subtotals = await subtotalsOf(view, selection, "account");
  const withoutCurrency = subtotals.filter(({ currency }) => currency === null);
  // The command and the viewer show those lines apart, and a valuation by the library leaves them out.
  if (!view.store.layout.readOnly) warnOfOtherCurrencies(view.store, selection.book, withoutCurrency);
  return subtotals;
}

/** An opening balance has all that came before `start_date`, and `start_tx_id` would leave some of that out. */
export function refuseStartId(query: unknown, option: string): void {
  const { start_tx_id } = parseFields("query", query ?? {});
  if (!isBlank(start_tx_id)) throw new InvalidInputError("start_tx_id", start_tx_id, `with ${option}, use start_date`);
}
