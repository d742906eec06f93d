// Prints reports as tables, as JSON or as CSV. Each says its book, period, time zone and currency.
import { BYTE_ORDER_MARK, CREDITS_MINUS_DEBITS, Csv, json, printable, type Scope } from "../internal.js";
import type { Arguments } from "./arguments.js";
import { type Cell, tabulate } from "./table.js";
import { print, styled, write } from "./terminal.js";

export const NORMAL_SIDES = "Balances are on each account's normal side, or else credits minus debits.";

export interface Sheet {
  columns: string[];
  rows: Cell[][];
}

/** A report in one currency. */
export interface Part {
  scope: Scope;
  table: Sheet;
  /** All parts have the same columns here. */
  csv: Sheet;
  json: object[];
}

export interface Report {
  title: string;
  /** There is at least one. */
  parts: Part[];
  /** How to read the figures. */
  notes: string[];
}

/** A scope's notes for JSON, where `notes` would mean a number of lines. */
export function warningsOf({ notes }: Scope): { warnings?: readonly string[] } {
  return notes.length > 0 ? { warnings: notes } : {};
}

function csvOf({ parts }: Report, { separator, decimalComma }: Arguments): string {
  const csv = new Csv(separator, decimalComma);
  const ofScopes = [...new Set(parts.flatMap(({ scope }) => Object.keys(scope.columns)))];
  const titles = [...parts[0]!.csv.columns, ...ofScopes];
  const rows = parts.flatMap((part) => {
    const { columns } = part.scope;
    const ofScope = ofScopes.map((title) => columns[title] ?? "");
    return part.csv.rows.map((cells) => [...part.csv.columns.map((_, index) => cells[index]), ...ofScope]);
  });
  return BYTE_ORDER_MARK + [titles, ...rows].map((cells) => csv.row(cells)).join("");
}

export async function printReport(report: Report, args: Arguments): Promise<void> {
  const { title, parts, notes } = report;
  if (args.format === "csv") return write(csvOf(report, args));
  if (args.json) return print(json(parts.flatMap((part) => part.json)));
  await print(styled("bold", title));
  for (const { scope, table } of parts)
    await print(printable(scope), ...scope.notes.map(printable), "", tabulate(table.columns, table.rows), "");
  await print(...notes);
}

/** The last lines of a table of credits minus debits. */
export function footer(scope: Scope): string[] {
  return ["", CREDITS_MINUS_DEBITS, `${printable(scope)}.`, ...scope.notes.map(printable)];
}

export function printNoLines(scope: Scope): Promise<void> {
  return print("No lines match.", `${printable(scope)}.`);
}
