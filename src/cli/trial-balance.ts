import {
  about,
  CREDITS_MINUS_DEBITS,
  DOES_NOT_BALANCE,
  roundingLabel,
  Scope,
  type Store,
  trialColumns,
  trialSums,
  trialTable,
  withView,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { findNotes, findPresentation, findSelection, reportMeasures } from "./discover.js";
import { NORMAL_SIDES, type Part, printReport, warningsOf } from "./output.js";
import type { Cell } from "./table.js";
import { withProgress } from "./terminal.js";

export async function trialBalance(store: Store, args: Arguments): Promise<void> {
  const { chart, calendar } = store.layout;
  const selection = await findSelection(store, args);
  const presentation = await findPresentation(store, selection.book, args);
  const { depth } = args;
  const hasOpening = args.opening || args.from !== undefined;
  const options = { depth, hasOpening, isValued: args.value !== undefined };
  const sums = await withProgress("Summing", () =>
    withView(store, about(selection.book), (view) => trialSums(view, selection, options)),
  );
  const keys = trialColumns(hasOpening).map(([key]) => key);
  const columns = ["Account", ...trialColumns(hasOpening).map(([, title]) => title)];

  const subtotals = sums.earlier.concat(sums.moved);
  const notesOn = await findNotes(store, selection.book, presentation, args);
  const parts = reportMeasures(presentation, args, subtotals).map((measure): Part => {
    const { rows, total, rounding, isBalanced } = trialTable(chart, measure, selection, sums, depth);
    const scope = new Scope(calendar.zone, selection, measure);
    scope.noting(...notesOn(measure, subtotals), !isBalanced && DOES_NOT_BALANCE);
    const cellsOf = (label: string, figures: Partial<Record<string, Cell>>): Cell[] => [
      label,
      ...keys.map((key) => figures[key]),
    ];
    const last = [
      cellsOf("Total", total),
      ...(rounding ? [cellsOf(roundingLabel(isBalanced), { debit: rounding })] : []),
    ];
    const shown = rows.map(({ opening, closing, ...row }) => ({ ...row, ...(hasOpening && { opening, closing }) }));
    return {
      scope,
      table: { columns, rows: [...rows.map((row) => cellsOf(row.account, row)), ...last] },
      csv: {
        columns: [...columns, "Side"],
        rows: [...rows.map((row) => [...cellsOf(row.account, row), row.side]), ...last],
      },
      json: [{ ...scope, ...warningsOf(scope), rows: shown, ...total, rounding }],
    };
  });
  const notes = [chart ? NORMAL_SIDES : CREDITS_MINUS_DEBITS];
  await printReport({ title: "Trial balance", parts, notes }, args);
}
