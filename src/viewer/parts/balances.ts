// The rows of one account in a list: its balance over all dates, in each currency that it has.
import type { Subtotal } from "../../internal.js";
import type { Visit } from "../visit.js";
import { accountLink } from "./cells.js";
import { currencyParam } from "./currencies.js";
import { type Html, html } from "./html.js";
import { linkedNumber, type Row } from "./table.js";

/** The columns are the account, its balance and the currency. `note` stands after the account. */
export function balanceRows(visit: Visit, account: string, subtotals: readonly Subtotal[], note?: Html): Row[] {
  const { presentation } = visit;
  const name = { plain: account, shown: html`${accountLink(visit, account).shown}${note}` };
  if (subtotals.length === 0) return [{ cells: [name] }];
  return presentation.currenciesIn(subtotals).map((currency, index) => {
    const measure = presentation.measure(currency);
    const balance = measure.balance(measure.sumOf(subtotals)).times(visit.signOf(account));
    const href = visit.link("/lines", { account, currency: currencyParam(visit, currency), from: null, to: null });
    const cells = [
      index === 0 ? name : { plain: account, shown: html`` },
      linkedNumber(measure.figure(balance), href),
      currency ?? "",
    ];
    return { cells, kind: index === 0 ? undefined : "muted" };
  });
}
