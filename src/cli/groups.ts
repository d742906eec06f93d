// `balance --by KEY --every PERIOD`.
import {
  about,
  byPeriodAndAccount,
  findKey,
  type GroupKey,
  groupRows,
  type GroupTableRow,
  json,
  labelOf,
  parseKeys,
  plainView,
  populatable,
  populateValues,
  Scope,
  type Store,
  withView,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { findNotes, findPresentation, findSelection } from "./discover.js";
import { footer, printNoLines } from "./output.js";
import { type Cell, tabulate } from "./table.js";
import { print, withProgress } from "./terminal.js";
import { UsageError } from "./usage.js";

function jsonOf({ key, period, currency, debit, credit, balance, notes, closing }: GroupTableRow): object {
  const amounts = { debit: String(debit.value), credit: String(credit.value), balance: String(balance.value) };
  return { key, period: period?.name, currency, ...amounts, notes, closing: closing && String(closing.value) };
}

function tableOf(rows: GroupTableRow[], { by, every, from, cumulative }: Arguments): string {
  type Column = [title: string, cellOf: (row: GroupTableRow) => Cell];
  const only = (isShown: unknown, column: Column): Column[] => (isShown ? [column] : []);
  const columns: Column[] = [
    ...only(every, ["Period", ({ period }) => period!.name]),
    ...by.flatMap((name) => only(name !== "currency", [name, ({ key }) => labelOf(key[name])])),
    ...only(
      rows.some(({ currency }) => currency),
      ["Currency", ({ currency }) => labelOf(currency)],
    ),
    ["Debit", ({ debit }) => debit],
    ["Credit", ({ credit }) => credit],
    [(every ?? from) ? "Movement" : "Balance", ({ balance }) => balance],
    ...only(cumulative, ["Closing", ({ closing }) => closing]),
    ["Lines", ({ notes }) => notes],
  ];
  if (by[0] === "account") rows.sort(byPeriodAndAccount);
  return tabulate(
    columns.map(([title]) => title),
    rows.map((row) => columns.map(([, cellOf]) => cellOf(row))),
  );
}

export async function groupedBalance(store: Store, args: Arguments): Promise<void> {
  const { layout } = store;
  const { by, every, depth } = args;
  if (depth !== undefined && !by.includes("account"))
    throw new UsageError("Beside --by or --every, --depth needs --by account.");
  const selection = { ...(await findSelection(store, args)), currency: args.currency };
  const presentation = await findPresentation(store, selection.book, args);
  const keys: GroupKey[] = [];
  for (const name of by) {
    const isDeclared = args.ledger !== undefined && name !== "currency";
    keys.push(
      isDeclared ? parseKeys(layout, [name])[0]! : await findKey(plainView(store, {}), selection.book.name, name),
    );
  }
  const rows = await withProgress("Summing", () =>
    withView(store, about(selection.book), (view) =>
      groupRows(view, presentation, selection, { keys, every, depth }, args.cumulative),
    ),
  );
  const scope = new Scope(layout.calendar.zone, selection);
  scope.noting(...(await findNotes(store, selection.book, presentation, args, keys))());
  if (args.json) return print(json(rows.map(jsonOf)));
  if (rows.length === 0) return printNoLines(scope);
  const refs = populatable(layout).filter(({ path }) => by.includes(path));
  await populateValues(
    layout,
    rows.map(({ key }) => key),
    refs,
    {},
  );
  return print(tableOf(rows, args), ...footer(scope));
}
