// `balance`: the tree of accounts.
import {
  about,
  type Branch,
  Decimal,
  depthOf,
  inTreeOrder,
  json,
  type Measure,
  outlineOf,
  type OutlineOptions,
  Scope,
  type Store,
  trialSums,
  withView,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { findNotes, findPresentation, findSelection, measuresFor } from "./discover.js";
import { groupedBalance } from "./groups.js";
import { footer, printNoLines } from "./output.js";
import { tabulate } from "./table.js";
import { print, withProgress } from "./terminal.js";

interface Column {
  title: string;
  measure: Measure;
  tree: Branch;
}

function jsonOf(columns: readonly Column[], options: OutlineOptions): string {
  const trees = columns.map(({ tree }) => tree);
  const rows = outlineOf(trees, { ...options, order: (a, b) => inTreeOrder(a.account, b.account) });
  return json(
    rows.flatMap(({ account, amounts }) =>
      columns.flatMap(({ measure }, index) => {
        const amount = amounts[index];
        return amount ? { account, currency: measure.currency, balance: String(measure.figure(amount).value) } : [];
      }),
    ),
  );
}

/** `blank` stands where a column lacks an account. */
function tableOf(columns: readonly Column[], options: OutlineOptions, blank?: Decimal): string {
  const trees = columns.map(({ tree }) => tree);
  const total = { label: "Total", level: 0, amounts: trees.map(({ balance }) => balance) };
  const rows = [...outlineOf(trees, options), ...(options.under === undefined ? [total] : [])];
  return tabulate(
    ["Account", ...columns.map(({ title }) => title)],
    rows.map(({ label, level, amounts }) => [
      "  ".repeat(level) + label,
      ...amounts.map((amount = blank, index) => amount && columns[index]!.measure.figure(amount)),
    ]),
  );
}

export async function balance(store: Store, args: Arguments): Promise<void> {
  if (args.by.length > 0 || args.every) return groupedBalance(store, args);
  const selection = await findSelection(store, args);
  const presentation = await findPresentation(store, selection.book, args);
  const options = { under: args.account, depth: args.depth && Math.max(args.depth, depthOf(args.account ?? "")) };
  const hasOpening = args.from !== undefined && !args.json;
  const { moved, earlier } = await withProgress("Summing", () =>
    withView(store, about(selection.book), (view) =>
      trialSums(view, selection, { depth: options.depth, hasOpening, isValued: false }),
    ),
  );
  const all = earlier.concat(moved);
  const measures = measuresFor(presentation, args, all).filter((measure) => measure.counted(all).length > 0);
  const nameOf = ({ currency }: Measure): string | undefined =>
    currency ?? (measures.length > 1 ? "No currency" : undefined);
  const columns = measures.map((measure) => ({
    title: nameOf(measure) ?? "Balance",
    measure,
    tree: measure.tree(moved),
  }));
  const notes = (await findNotes(store, selection.book, presentation, args))(measures[0], all);
  if (args.json) return print(jsonOf(columns, options));

  const scope = new Scope(store.layout.calendar.zone, { ...selection, currency: args.currency }).noting(...notes);
  if (measures.length === 0) return printNoLines(scope);
  if (!hasOpening) return print(tableOf(columns, options), ...footer(scope));
  const tables = measures.map((measure) => {
    const sums = Object.entries({ Opening: earlier, Movement: moved, Closing: all });
    const own = sums.map(([name, subtotals]) => ({
      title: [name, nameOf(measure)].filter(Boolean).join(", "),
      measure,
      tree: measure.tree(subtotals),
    }));
    return tableOf(own, options, Decimal.ZERO);
  });
  return print(tables.join("\n\n"), ...footer(scope));
}
