// The CSV of entries: one row for each line.
import { UNSHOWN } from "../../reading/rows.js";
import { without } from "../../rules/voids/reversal.js";
import { CORE_JOURNAL_KEYS } from "../../schemas/journal.js";
import type { Layout } from "../../schemas/layout.js";
import { CORE_LINE_KEYS } from "../../schemas/transaction.js";
import type { StoredLine } from "../../storage/documents.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { isId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { isDate } from "../../values/time/dates.js";
import { dayAt } from "../../values/time/periods.js";
import type { Scope } from "../tables/scope.js";
import { BYTE_ORDER_MARK, type Csv, type CsvCell } from "./csv.js";
import type { ExportedEntry, Format } from "./entries.js";
import { extended } from "./jsonl.js";

const COLUMNS = [
  ..."datetime_utc journal memo account debit credit currency voided fields reverses refunds".split(" "),
  ..."date time_zone book period_from period_to journal_fields".split(" "),
];

/** A column for a field that the ledger declares. */
interface FieldColumn {
  title: string;
  read(line: StoredLine, journal: Fields | undefined): unknown;
}

/** Says whether a declared field gets a column. */
export type IsShown = (table: "lines" | "journals", key: string) => boolean;

function fieldColumns({ lineFields, journalFields, meta }: Layout, isShown: IsShown): FieldColumn[] {
  const ofLines = [...lineFields.keys].filter((key) => !["currency", "__v"].includes(key) && isShown("lines", key));
  const ofJournals = [...journalFields.keys].filter((key) => key !== "__v" && isShown("journals", key));
  return [
    ...ofLines.map((key): FieldColumn => ({
      title: COLUMNS.includes(key) ? `fields.${key}` : key,
      read: (line) => line[key],
    })),
    ...meta.declaredKeys.map((key): FieldColumn => ({ title: `meta.${key}`, read: (line) => line.meta?.[key] })),
    ...ofJournals.map((key): FieldColumn => ({ title: `_journal.${key}`, read: (_, journal) => journal?.[key] })),
  ];
}

function text(value: unknown): string {
  return String(value ?? "");
}

function valueCell(value: unknown): CsvCell {
  if (value === undefined || value === null) return undefined;
  if (typeof value === "boolean") return { bare: value ? "TRUE" : "FALSE" };
  if (isDate(value)) return value.toISOString();
  const type = (value as Fields)._bsontype;
  if (typeof value === "number" || type === "Long" || type === "Decimal128") {
    const number = Decimal.parse(String(value));
    return number.readable ? number : String(value);
  }
  const isText = typeof value !== "object" || isId(value) || (type === "Binary" && (value as Fields).sub_type === 4);
  return isText ? String(value) : { json: extended(value) };
}

function fieldsCell(document: Fields, isOwn: (key: string) => boolean): CsvCell {
  const own = Object.entries(document).filter(([key]) => isOwn(key));
  return own.length > 0 ? { json: extended(Object.fromEntries(own)) } : "";
}

function amountCell(stored: unknown): CsvCell {
  const amount = Decimal.fromStored(stored);
  return amount.readable ? amount : text(stored);
}

export function csvFormat(csv: Csv, layout: Layout, scope: Scope, isShown: IsShown = () => true): Format {
  const declared = fieldColumns(layout, isShown);
  const ofScope = [{ bare: scope.timeZone }, scope.book, { bare: scope.from ?? "" }, { bare: scope.to ?? "" }];
  const notes = scope.notes.length > 0 ? [scope.notes.join(" ")] : [];
  const titles = [...COLUMNS.map((bare) => ({ bare })), ...declared.map(({ title }) => title)];
  const cellsOf = (line: StoredLine, entry: ExportedEntry): CsvCell[] => {
    const { datetime, _journal, memo, accounts, debit, credit, currency, ...rest } = without(line, UNSHOWN);
    return [
      isDate(datetime) ? { bare: datetime.toISOString().replace(/T(.{8}).*/, " $1") } : text(datetime),
      ...[_journal, memo, accounts].map(text),
      ...[debit, credit].map(amountCell),
      text(currency),
      valueCell(entry.voided),
      fieldsCell(rest, (key) => key === "meta" || !CORE_LINE_KEYS.has(key)),
      ...[entry.reverses, entry.refunds].map(text),
      isDate(datetime) ? { bare: dayAt(layout.calendar.zone, datetime) } : "",
      ...ofScope,
      fieldsCell(entry.journal ?? {}, (key) => key !== "__v" && !CORE_JOURNAL_KEYS.has(key)),
      ...declared.map(({ read }) => valueCell(read(line, entry.journal))),
      ...notes,
    ];
  };
  return {
    heading:
      BYTE_ORDER_MARK +
      csv.row([...titles, ...notes.map(() => (titles.includes("Notes") ? "Notes on this file" : "Notes"))]),
    entry: (entry) => entry.lines.map((line) => csv.row(cellsOf(line, entry))).join(""),
  };
}
