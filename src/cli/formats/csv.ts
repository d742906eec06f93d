import { Decimal } from "../../values/amounts/decimal.js";
import type { StoredLine } from "../../storage/documents.js";
import { CORE_LINE_KEYS } from "../../schemas/transaction.js";
import { isDate } from "../../values/dates.js";
import { withoutSeq } from "../../rules/voids/reversal.js";
import { json, printable } from "../terminal.js";
import type { Format } from "./format.js";
import { extended } from "./jsonl.js";

/**
 * A spreadsheet runs a cell that starts with one of these, quoted or not. Where the list separator is a semicolon it
 * starts a new cell after each semicolon and line break, too.
 */
const FORMULA = /(^|[;\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

function text(value: unknown): string {
  const lines = String(value ?? "")
    .split(/\r?\n/)
    .map(printable);
  return `"${lines.join("\n").replace(FORMULA, "$1'").replaceAll('"', '""')}"`;
}

function amount(stored: unknown): string {
  const value = Decimal.fromStored(stored);
  return value.readable ? String(value) : text(stored);
}

function row(stored: StoredLine): string {
  const { datetime, _journal, memo, accounts, debit, credit, currency, voided, ...rest } = withoutSeq(stored);
  const own = Object.entries(rest).filter(([key]) => key === "meta" || !CORE_LINE_KEYS.has(key));
  const cells = [
    isDate(datetime) ? datetime.toISOString().replace(/T(.{8}).*/, " $1") : text(datetime),
    ...[_journal, memo, accounts].map(text),
    ...[debit, credit].map(amount),
    text(currency),
    voided ? "TRUE" : "FALSE",
    text(own.length > 0 ? json(extended(Object.fromEntries(own))) : ""),
  ];
  return `${cells.join(",")}\r\n`;
}

export const csv: Format = {
  // Without a byte-order mark, Excel reads the file in the system's code page.
  heading: "\ufeffdatetime_utc,journal,memo,account,debit,credit,currency,voided,fields\r\n",
  entry: ({ lines }) => lines.map(row).join(""),
};
