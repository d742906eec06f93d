import { inTreeOrder } from "../../values/accounts.js";
import type { TrialBalance } from "../../infer/results.js";
import { before } from "../../storage/query/selection.js";
import type { Amount } from "../../values/amounts/money.js";
import { addSums, type Sum } from "../../values/amounts/sum.js";
import { parseFlag } from "../../values/options.js";
import { parseCount } from "../../values/plain.js";
import type { Call } from "../call.js";
import { addFigures, type Figures, NO_FIGURES, Report } from "./figures.js";

/** Each account's own lines, in tree order. Accounts deeper than `depth` count as their ancestor there. */
export function byAccount(subtotals: readonly (Sum & { account: string })[], depth?: number): [string, Sum][] {
  const sums = new Map<string, Sum>();
  for (const subtotal of subtotals) {
    const account = depth === undefined ? subtotal.account : subtotal.account.split(":", depth).join(":");
    const known = sums.get(account);
    sums.set(account, known ? addSums(known, subtotal) : subtotal);
  }
  return [...sums].sort(([a], [b]) => inTreeOrder(a, b));
}

/** The same for figures. */
function atDepth(figures: ReadonlyMap<string, Figures>, depth: number | undefined): ReadonlyMap<string, Figures> {
  if (depth === undefined) return figures;
  const merged = new Map<string, Figures>();
  for (const [account, own] of figures) {
    const shown = account.split(":", depth).join(":");
    merged.set(shown, addFigures(merged.get(shown) ?? NO_FIGURES, own));
  }
  return merged;
}

export async function trialBalance(call: Call, query: unknown): Promise<TrialBalance<Amount>> {
  const depth = call.options.depth === undefined ? undefined : parseCount("depth", call.options.depth, 1);
  const hasOpening = parseFlag("opening", call.options.opening, false);
  const report = await Report.parse(call, query);
  const { moved, earlier } = await call.readLines(report.selection, async (view, selection) => ({
    moved: await report.subtotals(view, selection),
    earlier: await report.subtotals(view, hasOpening ? before(selection) : undefined),
  }));
  const movements = atDepth(report.figures(moved), depth);
  const openings = atDepth(report.figures(earlier), depth);
  const closings = earlier.length > 0 ? atDepth(report.figures([...earlier, ...moved]), depth) : movements;

  const rows = [...closings.keys()].sort(inTreeOrder).map((account) => {
    const { debit, credit, balance } = movements.get(account) ?? NO_FIGURES;
    const row = {
      account,
      debit: report.present(debit),
      credit: report.present(credit),
      balance: report.present(balance),
    };
    if (!hasOpening) return row;
    const [opening, closing] = [openings, closings].map((all) =>
      report.present((all.get(account) ?? NO_FIGURES).balance),
    );
    return { ...row, opening, closing };
  });
  const total = [...movements.values()].reduce(addFigures, NO_FIGURES);
  // This refuses a total that has more digits than the server can add up.
  call.layout.money.balance({ ...total, notes: 0 }, report.unit);
  const rounding = report.valuation && { rounding: report.present(total.debit.minus(total.credit)) };
  return { rows, debit: report.present(total.debit), credit: report.present(total.credit), ...rounding };
}
