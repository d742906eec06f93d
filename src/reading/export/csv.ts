import { without } from "../../rules/voids/reversal.js";
import { CORE_LINE_KEYS } from "../../schemas/transaction.js";
import type { StoredLine } from "../../storage/documents.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { json, printable } from "../../values/printable.js";
import { isDate } from "../../values/time/dates.js";
import { UNSHOWN } from "../rows.js";
import type { ExportedEntry, Format } from "./entries.js";
import { extended } from "./jsonl.js";

/** Text is quoted and made harmless. A `Decimal` is a number, and `{ bare }` is text of the ledger's own. */
export type CsvCell = string | Decimal | { bare: string } | undefined;

/** Without a byte-order mark, Excel reads the file in the system's code page. */
export const BYTE_ORDER_MARK = "\ufeff";

export class Csv {
  private readonly formula: RegExp;

  constructor(
    private readonly separator: string = ",",
    private readonly decimalComma: boolean = false,
  ) {
    // A spreadsheet runs a cell that starts with one of these, quoted or not. One that expects another separator than
    // the file's starts a new cell after each of its own, and after a line break.
    this.formula = new RegExp(`(^|${separator === "," ? ";" : "[;,]"}|\\n)(?=[\\s"]*[=+\\-@＝＋－＠])`, "g");
  }

  private cell(value: CsvCell): string {
    if (typeof value === "string") {
      const lines = value.split(/\r?\n/).map(printable);
      return `"${lines.join("\n").replace(this.formula, "$1'").replaceAll('"', '""')}"`;
    }
    const text =
      value instanceof Decimal ? String(value).replace(".", this.decimalComma ? "," : ".") : (value?.bare ?? "");
    return text.includes(this.separator) ? `"${text}"` : text;
  }

  row(cells: readonly CsvCell[]): string {
    return `${cells.map((cell) => this.cell(cell)).join(this.separator)}\r\n`;
  }
}

const COLUMNS = "datetime_utc journal memo account debit credit currency voided fields reverses refunds".split(" ");

function cellsOf(stored: StoredLine, entry: ExportedEntry): CsvCell[] {
  const { datetime, _journal, memo, accounts, debit, credit, currency, ...rest } = without(stored, UNSHOWN);
  const own = Object.entries(rest).filter(([key]) => key === "meta" || !CORE_LINE_KEYS.has(key));
  const text = (value: unknown): string => String(value ?? "");
  return [
    isDate(datetime) ? { bare: datetime.toISOString().replace(/T(.{8}).*/, " $1") } : text(datetime),
    ...[_journal, memo, accounts].map(text),
    ...[debit, credit].map((amount) =>
      Decimal.fromStored(amount).readable ? Decimal.fromStored(amount) : text(amount),
    ),
    text(currency),
    { bare: entry.voided ? "TRUE" : "FALSE" },
    own.length > 0 ? json(extended(Object.fromEntries(own))) : "",
    ...[entry.reverses, entry.refunds].map(text),
  ];
}

export function csvFormat(csv: Csv): Format {
  return {
    heading: BYTE_ORDER_MARK + csv.row(COLUMNS.map((bare) => ({ bare }))),
    entry: (entry) => entry.lines.map((line) => csv.row(cellsOf(line, entry))).join(""),
  };
}
