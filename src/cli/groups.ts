// `balance --by KEY --every PERIOD`.
import { groupsOf } from "../reading/groups/groups.js";
import { type GroupKey, parseKeys } from "../reading/groups/keys.js";
import { labelOf, populatable } from "../reading/labels.js";
import { populateValues } from "../reading/populate.js";
import { withView } from "../storage/isolation.js";
import type { Store } from "../storage/store.js";
import { balanceOf } from "../values/amounts/sum.js";
import { json } from "../values/printable.js";
import { type Arguments, UsageError } from "./arguments.js";
import { findSelection, rounder } from "./discover.js";
import { tabulate } from "./table.js";
import { print, withProgress } from "./terminal.js";

/** Without a definition, the data says whether a key is a custom field or lies in meta. */
async function keyNamed(store: Store, { book, ledger }: Arguments, name: string): Promise<GroupKey> {
  if (name === "currency") return { name };
  const key = parseKeys(store.layout, [name])[0]!;
  if (ledger || !key.path) return key;
  for (const path of [name, key.path])
    if (await store.lines.findOne({ book, [path]: { $exists: true } })) return { name, path };
  throw new UsageError(`No line of this book has a field or a meta key named ${json(name)}.`);
}

export async function groupedBalance(store: Store, args: Arguments): Promise<void> {
  const { by, every, depth } = args;
  if (depth !== undefined && !by.includes("account"))
    throw new UsageError("Beside --by or --every, --depth needs --by account.");
  const selection = { ...(await findSelection(store, args)), currency: args.currency };
  // Amounts in different currencies are never added up, whether or not that was asked for.
  const names = [...new Set([...by, "currency"])];
  const keys: GroupKey[] = [];
  for (const name of names) keys.push(await keyNamed(store, args, name));
  const groups = await withProgress("Summing", () =>
    withView(store, {}, (view) => groupsOf(view, selection, { keys, every, depth })),
  );
  const round = rounder(store, selection.book);
  const rows = [];
  for (const { values, period, sum } of groups) {
    const [debit, credit, balance] = [await round(sum.debit), await round(sum.credit), await round(balanceOf(sum))];
    const key = Object.fromEntries(by.map((name) => [name, values[names.indexOf(name)]]));
    rows.push({
      key,
      period: period?.name,
      currency: values[names.indexOf("currency")] as string | null,
      debit,
      credit,
      balance,
      notes: sum.notes,
    });
  }
  if (args.json)
    return print(
      json(rows.map((row) => ({ ...row, debit: `${row.debit}`, credit: `${row.credit}`, balance: `${row.balance}` }))),
    );
  if (rows.length === 0) return print("No lines match.");

  const refs = populatable(store.layout).filter(({ path }) => by.includes(path));
  await populateValues(
    store.layout,
    rows.map(({ key }) => key),
    refs,
    {},
  );
  const shown = [
    ...(every ? ["Period"] : []),
    ...by.filter((name) => name !== "currency"),
    ...(rows.some(({ currency }) => currency) ? ["Currency"] : []),
  ];
  const body = rows.map(({ key, period, currency, debit, credit, balance, notes }) => [
    ...shown.map((title) =>
      labelOf(title === "Period" && every ? period : title === "Currency" ? currency : key[title]),
    ),
    ...[debit, credit, balance, notes],
  ]);
  return print(
    tabulate([...shown, "Debit", "Credit", "Balance", "Lines"], body),
    "",
    "Balances are credits minus debits.",
  );
}
