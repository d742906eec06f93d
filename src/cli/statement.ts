// `statement`: an account's lines in each of its currencies. They are printed as they are read.
import {
  about,
  addSums,
  batchesOf,
  BYTE_ORDER_MARK,
  CREDITS_MINUS_DEBITS,
  Csv,
  dayAt,
  Decimal,
  type Figure,
  isDate,
  json,
  type Measure,
  NOTHING,
  plainView,
  printable,
  RunningBalance,
  Scope,
  type Selection,
  statementHeading,
  statementRows,
  type Store,
  type StoredLine,
  trialSums,
  type TrialSums,
  withView,
  type Zone,
} from "../internal.js";
import type { Arguments } from "./arguments.js";
import { findNotes, findPresentation, findSelection, measuresFor } from "./discover.js";
import { footer, printNoLines } from "./output.js";
import { type Cell, Table } from "./table.js";
import { print, styled, withProgress, write } from "./terminal.js";

interface Row extends Record<"debit" | "credit" | "balance", Figure> {
  line: StoredLine;
}

/** One currency's part of a statement. */
interface Part {
  currency: string | null;
  opening: Figure;
  /** Rows at least as wide as any real one. */
  extremes: Cell[][];
  batches: AsyncIterable<Row[]>;
}

function partOf(store: Store, selection: Selection, measure: Measure, sums: TrialSums): Part {
  const currency = measure.currency ?? null;
  const running = new RunningBalance(measure, measure.sumOf(sums.earlier));
  const rowOf = (line: StoredLine): Row => ({
    line,
    balance: measure.figure(running.add(line)),
    debit: measure.figure(Decimal.fromStored(line.debit)),
    credit: measure.figure(Decimal.fromStored(line.credit)),
  });
  async function* batches(): AsyncGenerator<Row[]> {
    for await (const lines of batchesOf(plainView(store, {}), { ...selection, currency }, { order: "asc" }))
      yield lines.map(rowOf);
  }
  const opening = running.balance;
  const moved = measure.counted(sums.moved);
  const total = moved.reduce(addSums, NOTHING);
  // This refuses an amount that is no number, before anything is printed.
  measure.balance(total);
  const amounts = [opening.minus(total.debit), opening.plus(total.credit), total.debit, total.credit];
  const extremes = [
    ...moved.map(({ account }) => ["2026-01-31", account]),
    ...amounts.map((amount) => measure.figure(amount)).map((figure) => ["", "", figure, figure, figure, ""]),
  ];
  return { currency, opening: measure.figure(opening), extremes, batches: batches() };
}

async function printTable({ currency, opening, extremes, batches }: Part, zone: Zone): Promise<void> {
  const cells = ({ line, debit, credit, balance }: Row): Cell[] => [
    isDate(line.datetime) ? dayAt(zone, line.datetime) : String(line.datetime),
    String(line.accounts),
    ...[debit, credit].map((figure) => (figure.value.sign === 0 ? undefined : figure)),
    balance,
    String(line.memo ?? ""),
  ];
  const summary = (label: string, balance: Figure): Cell[] => ["", "", undefined, undefined, balance, label];
  let table: Table | undefined;
  let closing = opening;
  for await (const rows of batches) {
    if (!table) {
      table = new Table(["Date", "Account", "Debit", "Credit", "Balance", "Memo"], [...extremes, ...rows.map(cells)]);
      await print(
        ...(currency === null ? [] : [styled("bold", printable(currency))]),
        table.heading,
        table.row(summary("Opening balance", opening)),
      );
    }
    await write(rows.map((row) => `${table!.row(cells(row))}\n`).join(""));
    closing = rows.at(-1)?.balance ?? closing;
  }
  await print(table!.row(summary("Closing balance", closing)));
}

async function printJson({ currency, opening, batches }: Part): Promise<void> {
  await write(`{"currency":${json(currency)},"opening":"${opening.value}","lines":[`);
  let closing = opening;
  let separator = "";
  for await (const rows of batches) {
    for (const { line, debit, credit, balance } of rows) {
      const { _id, _journal, datetime, accounts, memo } = line;
      const amounts = { debit: String(debit.value), credit: String(credit.value), balance: String(balance.value) };
      await write(separator + json({ _id, _journal, datetime, accounts, memo, ...amounts }));
      closing = balance;
      separator = ",";
    }
  }
  await write(`],"closing":"${closing.value}"}`);
}

export async function statement(store: Store, args: Arguments): Promise<void> {
  const { zone } = store.layout.calendar;
  const selection = await findSelection(store, args);
  const presentation = await findPresentation(store, selection.book, args);
  const options = { depth: undefined, hasOpening: true, isValued: false };
  const sums = await withProgress("Summing", () =>
    withView(store, about(selection.book), (view) => trialSums(view, selection, options)),
  );
  const subtotals = sums.earlier.concat(sums.moved);
  const measures = measuresFor(presentation, args, subtotals);
  const notes = (await findNotes(store, selection.book, presentation, args))(measures[0], subtotals);
  if (args.format === "csv") {
    const scopeOf = (measure?: Measure): Scope =>
      new Scope(zone, selection, measure).noting(...notes, CREDITS_MINUS_DEBITS);
    const csv = new Csv(args.separator, args.decimalComma);
    await write(BYTE_ORDER_MARK + statementHeading(csv, scopeOf()));
    for (const measure of measures) {
      const own = { selection: { ...selection, currency: measure.currency }, earlier: measure.sumOf(sums.earlier) };
      const file = { ...own, presentation, measure, sign: 1, scope: scopeOf(measure) } as const;
      for await (const rows of statementRows(plainView(store, {}), csv, file)) await write(rows);
    }
    return;
  }
  if (args.json) await write("[");
  for (const [index, measure] of measures.entries()) {
    const part = partOf(store, selection, measure, sums);
    if (index > 0) await write(args.json ? "," : "\n");
    await (args.json ? printJson(part) : printTable(part, zone));
  }
  if (args.json) return print("]");
  const scope = new Scope(zone, { ...selection, currency: args.currency }).noting(...notes);
  return measures.length > 0 ? print(...footer(scope)) : printNoLines(scope);
}
