import { byAccount } from "../../reading/reports/trial-balance.js";
import { sumLines } from "../../storage/totals/index.js";
import { addSums, NOTHING, type Sum } from "../../values/amounts/sum.js";
import { ACCOUNT, chooseCurrency, DATES, depthControl, form } from "../controls.js";
import type { Page } from "../frame.js";
import { empty, html } from "../html.js";
import { type Cell, linked, tableCsv, tableHtml } from "../table.js";
import { paged } from "../tree.js";
import type { Visit } from "../visit.js";

export async function trialBalancePage(visit: Visit): Promise<Page> {
  await visit.open(["account", "from", "to", "depth", "currency", "page"]);
  const { amounts } = visit;
  const [selection, depth] = [visit.selection(), visit.count("depth")];
  const subtotals = await visit.read((view) => sumLines(view, selection, "account"));
  const [currency, currencyControl] = chooseCurrency(visit, amounts.currenciesIn(subtotals));
  const sums = byAccount(amounts.within(subtotals, currency), depth);
  const figures = (sum: Sum, sign: number | undefined): Cell[] =>
    [sum.debit, sum.credit, amounts.balance(sum, currency).times(sign ?? 1)].map((value) =>
      amounts.figure(value, currency),
    );
  const params = { from: visit.text("from"), to: visit.text("to"), currency: visit.text("currency") };
  const { rows, pager } = paged(visit, sums, ([account, sum]) => ({
    cells: [
      linked(account, visit.link("/statement", { ...params, account })),
      ...figures(sum, amounts.signOf(account)),
    ],
  }));
  const total = figures(
    sums.reduce((all, [, sum]) => addSums(all, sum), NOTHING),
    1,
  ).slice(0, 2);
  const table = {
    caption: "Trial balance",
    columns: ["Account", "Debits", "Credits", "Balance"],
    rows: [...rows, { cells: ["Total", ...total], kind: "total" as const }],
  };
  const side = visit.layout.chart ? "on each account's normal side" : "credits minus debits";
  return {
    title: "Trial balance",
    lead: `Each account's own lines${currency && `, in ${currency}`}. Balances are ${side}.`,
    body: html`${form(visit, [ACCOUNT, ...DATES, depthControl("All"), currencyControl])}${sums.length > 0 ? tableHtml(table) : empty("No lines match.")}${pager}`,
    csv: () => tableCsv(table),
  };
}
