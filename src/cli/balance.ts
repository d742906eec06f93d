import { depthOf, inTreeOrder } from "../values/accounts.js";
import type { Decimal } from "../values/amounts/decimal.js";
import { balanceOf } from "../values/amounts/sum.js";
import type { Store } from "../storage/store.js";
import { type Branch, treeOf } from "../reading/reports/tree.js";
import { byAccount } from "../reading/reports/trial-balance.js";
import type { Arguments } from "./arguments.js";
import { currenciesIn, findSelection, rounder, sumByAccount } from "./discover.js";
import { groupedBalance } from "./groups.js";
import { lookalikes, speltOut } from "../values/spelling.js";
import { tabulate } from "./table.js";
import { json } from "../values/printable.js";
import { print, withProgress } from "./terminal.js";

function flatten(branches: Branch[]): Branch[] {
  return branches.flatMap((branch) => [branch, ...flatten(branch.children)]);
}

export async function balance(store: Store, args: Arguments): Promise<void> {
  if (args.by.length > 0 || args.every) return groupedBalance(store, args);
  const selection = await findSelection(store, args);
  const subtotals = await withProgress("Summing", () => sumByAccount(store, selection));
  const currencies = args.currency === undefined ? currenciesIn(subtotals) : [args.currency];
  const round = rounder(store, selection.book);
  // Above the account that was asked for, a row would show only a part of its balance.
  const top = args.account === undefined ? 1 : depthOf(args.account);

  /** For each account, its balance in each of `currencies`. */
  const rows = new Map<string, (Decimal | undefined)[]>();
  const totals: Decimal[] = [];
  for (const [column, currency] of currencies.entries()) {
    const own = byAccount(
      subtotals.filter((each) => each.currency === currency),
      args.depth && Math.max(args.depth, top),
    );
    const root = treeOf(own.map(([account, sum]) => [account, balanceOf(sum)]));
    totals.push(await round(root.balance));
    for (const { account, balance } of flatten(root.children).filter((branch) => depthOf(branch.account) >= top)) {
      if (!rows.has(account)) rows.set(account, []);
      rows.get(account)![column] = await round(balance);
    }
  }
  const sorted = [...rows].sort(([a], [b]) => inTreeOrder(a, b));

  if (args.json) {
    return print(
      json(
        sorted.flatMap(([account, cells]) =>
          cells.flatMap((cell, column) =>
            cell ? { account, currency: currencies[column], balance: String(cell) } : [],
          ),
        ),
      ),
    );
  }
  if (sorted.length === 0) return print("No lines match.");
  const alike = new Set(lookalikes(rows.keys()).flat());
  const label = (account: string): string => {
    const name = depthOf(account) === top ? account : account.split(":").at(-1)!;
    return "  ".repeat(depthOf(account) - top) + (alike.has(account) ? speltOut(name) : name);
  };
  const titles = currencies.map((currency) => currency ?? (currencies.length > 1 ? "No currency" : "Balance"));
  const body = sorted.map(([account, cells]) => [label(account), ...cells]);
  return print(
    tabulate(["Account", ...titles], args.account === undefined ? [...body, ["Total", ...totals]] : body),
    "",
    "Balances are credits minus debits.",
  );
}
