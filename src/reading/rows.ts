// Stored lines and journals as callers get them.
import type { JournalRow, Row } from "../infer/rows.js";
import type { Without } from "../infer/plain.js";
import type { WidestShape } from "../infer/shape.js";
import { without } from "../rules/voids/reversal.js";
import type { Layout } from "../schemas/layout.js";
import type { NewLine, StoredJournal, StoredLine } from "../storage/documents.js";
import type { ReadSettings } from "../storage/view.js";
import type { Amount } from "../values/amounts/money.js";
import { populate, type Population } from "./populate.js";

export type AnyRow = Row<WidestShape>;

/** The fields of a stored line that are the ledger's own business. */
export const UNSHOWN: readonly string[] = ["_seq", "_refunded_line"];

export function rowOf<Line extends NewLine>(
  { money }: Layout,
  line: Line,
): Without<Line, "credit" | "debit"> & Record<"credit" | "debit", Amount> {
  const currency = money.currencyOf(line);
  const amounts = {
    credit: money.presentStored(line.credit, currency),
    debit: money.presentStored(line.debit, currency),
  };
  return Object.assign(without(line, UNSHOWN), amounts);
}

export function journalRowOf({ _refunds, ...journal }: StoredJournal): JournalRow<WidestShape> {
  return journal;
}

export async function rowsOf(
  layout: Layout,
  lines: readonly StoredLine[],
  populations: readonly Population[],
  settings: ReadSettings,
): Promise<AnyRow[]> {
  const rows = lines.map((line) => rowOf(layout, line));
  await populate(layout, rows, populations, settings);
  return rows;
}
