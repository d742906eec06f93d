// `balance-sheet` and `income-statement`.
import {
  about,
  BALANCE_SHEET,
  balanceNote,
  collapseBelow,
  columnsOf,
  type Dates,
  datesOfColumns,
  financialsOf,
  type FinancialStatement,
  INCOME_STATEMENT,
  Scope,
  type Selection,
  type Store,
  sumsOfColumns,
  TYPES_ASSUMED,
  USUAL_TYPES,
  type View,
  withView,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { findNotes, findPresentation, findSelection, reportMeasures } from "./discover.js";
import { NORMAL_SIDES, type Part, printReport, warningsOf } from "./output.js";
import { withProgress } from "./terminal.js";
import { UsageError } from "./usage.js";

async function columnsFor(
  view: View,
  statement: FinancialStatement,
  selection: Selection,
  { every }: Arguments,
): Promise<Dates[]> {
  const { zone } = view.store.layout.calendar;
  const periods = every ? await columnsOf(view, selection, every) : [];
  if (periods.length > 0) return datesOfColumns(statement, zone, periods);
  const { from, to } = selection;
  return [statement.hasTotal ? { title: "Total", from, to } : { title: "Balance", from: undefined, to }];
}

async function printStatement(statement: FinancialStatement, store: Store, args: Arguments): Promise<void> {
  const { chart, calendar } = store.layout;
  const { depth } = args;
  const types = chart ?? USUAL_TYPES;
  const asked = await findSelection(store, args);
  const presentation = await findPresentation(store, asked.book, args);
  const { columns, sums } = await withProgress("Summing", () =>
    withView(store, about(asked.book), async (view) => {
      const mayCollapse = (account: string): boolean => args.value === undefined && types.hasOneTypeUnder(account);
      const selection = await collapseBelow(view, asked, depth, mayCollapse);
      const columns = await columnsFor(view, statement, asked, args);
      return { columns, sums: await sumsOfColumns(view, statement, selection, columns) };
    }),
  );
  const titles = columns.map(({ title }) => title);
  const whole = { ...asked, ...columns[0] };
  const subtotals = sums.flatMap(({ all }) => all);

  const notesOn = await findNotes(store, asked.book, presentation, args);
  const measures = reportMeasures(presentation, args, subtotals);
  const parts = measures.map((measure): Part => {
    const financials = sums.map((each) => financialsOf(types, measure, each));
    const rows = statement.rows(measure, financials, { depth });
    const scope = new Scope(calendar.zone, whole, measure);
    scope.noting(
      ...notesOn(measure, subtotals),
      balanceNote(financials),
      args.format === "csv" && !chart && TYPES_ASSUMED,
    );
    return {
      scope,
      table: {
        columns: ["Account", ...titles],
        rows: rows.map(({ label, level = 0, figures }) => ["  ".repeat(level) + label, ...figures]),
      },
      csv: {
        columns: ["Account", ...titles, "Type"],
        rows: rows.map(({ account, label, figures, sections }) => [
          account ?? label,
          ...figures,
          account && sections[0],
        ]),
      },
      json: columns.map((column, index) => ({
        ...new Scope(calendar.zone, { ...asked, ...column }, measure),
        ...(!chart && { typesAssumed: true }),
        ...warningsOf(scope),
        ...statement.present(financials[index]!, (value) => measure.figure(value), depth),
      })),
    };
  });
  const notes = [NORMAL_SIDES, ...(chart ? [] : [TYPES_ASSUMED])];
  await printReport({ title: statement.title, parts, notes }, args);
}

export function balanceSheet(store: Store, args: Arguments): Promise<void> {
  if (args.from !== undefined && !args.every)
    throw new UsageError("A balance sheet has everything up to --to. It takes --from only with --every.");
  return printStatement(BALANCE_SHEET, store, args);
}

export function incomeStatement(store: Store, args: Arguments): Promise<void> {
  return printStatement(INCOME_STATEMENT, store, args);
}
