import { sumLines } from "../../storage/totals/index.js";
import { depthOf } from "../../values/accounts.js";
import { ACCOUNT, chooseCurrency, DATES, depthControl, form } from "../controls.js";
import type { Page } from "../frame.js";
import { history } from "../history.js";
import { empty, html } from "../html.js";
import { tableCsv, tableHtml } from "../table.js";
import { paged, Tree } from "../tree.js";
import type { Visit } from "../visit.js";

export async function accountsPage(visit: Visit): Promise<Page> {
  await visit.open(["account", "from", "to", "depth", "currency", "page"]);
  const { amounts } = visit;
  const selection = visit.selection();
  const top = selection.accounts ? depthOf(selection.accounts[0]!) : 1;
  return visit.read(async (view) => {
    const subtotals = await sumLines(view, selection, "account");
    const currencies = amounts.currenciesIn(subtotals);
    const [charted, currencyControl] = chooseCurrency(visit, currencies);
    const tree = new Tree();
    for (const [column, currency] of currencies.entries())
      for (const sum of amounts.within(subtotals, currency))
        tree.add(sum.account, column, amounts.balance(sum, currency));

    const bottom = Math.max(top, visit.count("depth") ?? (visit.wantsCsv ? Infinity : tree.depthToFit(top)));
    const nameOf = tree.namer(visit, top, bottom, { from: visit.text("from"), to: visit.text("to") });
    const { rows, pager } = paged(visit, tree.rows(top, bottom), ([account, sums]) => {
      const sign = amounts.signOf(account) ?? 1;
      const figures = currencies.map(
        (currency, column) => sums[column] && amounts.figure(sums[column].times(sign), currency),
      );
      return { cells: [nameOf(account), ...figures], kind: depthOf(account) === top ? "group" : undefined };
    });
    const titles = currencies.map((currency) => currency || (currencies.length > 1 ? "No currency" : "Balance"));
    const table = { caption: "Accounts", columns: ["Account", ...titles], rows };
    const roots = tree.rows(top, top).map(([account]) => account);
    const chart = !visit.wantsCsv && (await history(view, amounts, selection, roots, charted));
    const filters = form(visit, [
      ACCOUNT,
      ...DATES,
      depthControl("To fit"),
      currencyControl && { ...currencyControl, label: "Chart in" },
    ]);
    const what = selection.from ? "Movements in the period" : "Balances";
    return {
      title: "Accounts",
      lead: visit.layout.chart ? `${what}, each on its account's normal side.` : `${what}, as credits minus debits.`,
      body: html`${filters}${rows.length > 0 ? html`${chart}${tableHtml(table)}` : empty("No lines match.")}${pager}`,
      csv: () => tableCsv(table),
    };
  });
}
