// The CSV of a statement: an opening balance, and then each line with the balance after it.
import { batchesOf } from "../../reading/lines.js";
import type { Place } from "../../reading/order.js";
import { RunningBalance } from "../../reading/reports/statement.js";
import type { Measure } from "../../reading/reports/measure.js";
import type { StoredLine } from "../../storage/documents.js";
import type { Selection } from "../../storage/selection.js";
import type { View } from "../../storage/view.js";
import type { Sum } from "../../values/amounts/sum.js";
import { isDate } from "../../values/time/dates.js";
import { momentAt } from "../../values/time/periods.js";
import type { Presentation } from "../tables/presentation.js";
import type { Scope } from "../tables/scope.js";
import type { Csv } from "./csv.js";

export interface StatementFile {
  presentation: Presentation;
  /** Lines of one currency, which is that of `measure`. */
  selection: Selection;
  after?: Place | undefined;
  measure: Measure;
  earlier: Sum;
  /** Multiplies each balance. */
  sign: 1 | -1;
  scope: Scope;
}

export function statementHeading(csv: Csv, scope: Scope): string {
  return csv.row([
    "Date",
    "Memo",
    "Account",
    "Debit",
    "Credit",
    "Balance",
    "Time",
    "Entry",
    ...Object.keys(scope.columns),
  ]);
}

/** The rows, oldest first. They are read as they are sent. */
export async function* statementRows(view: View, csv: Csv, file: StatementFile): AsyncGenerator<string> {
  const { presentation, selection, after, measure, earlier, sign, scope } = file;
  const { zone } = view.store.layout.calendar;
  const ofScope = Object.values(scope.columns);
  const running = new RunningBalance(measure, earlier);
  const rowOf = (line: StoredLine): string => {
    const { datetime, memo, accounts, _journal } = line;
    const [day, time] = isDate(datetime) ? momentAt(zone, datetime).split(" ") : [String(datetime ?? "")];
    const sides = [presentation.side(line, "debit"), presentation.side(line, "credit")];
    const balance = measure.figure(running.add(line).times(sign));
    return csv.row([day, String(memo ?? ""), accounts, ...sides, balance, time, String(_journal), ...ofScope]);
  };
  const opening = measure.figure(running.balance.times(sign));
  yield csv.row([undefined, "Opening balance", "", undefined, undefined, opening, "", "", ...ofScope]);
  for await (const lines of batchesOf(view, selection, { order: "asc", after })) yield lines.map(rowOf).join("");
}
