import { inTreeOrder } from "../../values/accounts.js";
import type { TrialBalance } from "../../infer/results.js";
import type { Amount, Unit } from "../../values/amounts/money.js";
import { addSums, NOTHING, type Sum } from "../../values/amounts/sum.js";
import { parseSumQuery } from "../../storage/query/parse.js";
import type { Call } from "../call.js";
import { subtotalsOf } from "../sums.js";
import { parseCount } from "../../values/plain.js";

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

export async function turnover(
  call: Call,
  query: unknown,
  depth?: number,
): Promise<{ sums: [string, Sum][]; unit: Unit }> {
  const selection = await parseSumQuery(call.layout, call.book, query);
  const subtotals = await call.readLines(selection, (view, found) => subtotalsOf(view, found, "account"));
  return { sums: byAccount(subtotals, depth), unit: { precision: call.book.precision, currency: selection.currency } };
}

export async function trialBalance(call: Call, query: unknown): Promise<TrialBalance<Amount>> {
  const { money } = call.layout;
  const { depth } = call.options;
  const { sums, unit } = await turnover(call, query, depth === undefined ? undefined : parseCount("depth", depth, 1));
  const { debit, credit } = money.presentSum(
    sums.reduce((total, [, sum]) => addSums(total, sum), NOTHING),
    unit,
  );
  const rows = sums.map(([account, sum]) => {
    const { debit, credit, balance } = money.presentSum(sum, unit);
    return { account, debit, credit, balance };
  });
  return { rows, debit, credit };
}
