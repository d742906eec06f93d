// A value of a custom field may be stored in another type than the field has today: Medici stored values uncast, and a
// definition can change. So a condition also matches the usual other forms of a value.
import mongoose, { type SchemaType } from "mongoose";
import { CORE_JOURNAL_KEYS } from "../schemas/journal.js";
import type { Layout } from "../schemas/layout.js";
import { itemOf } from "../schemas/places.js";
import { CORE_LINE_KEYS } from "../schemas/transaction.js";
import type { Selection } from "../storage/selection.js";
import { isId, parseId } from "../values/ids.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import { isDate } from "../values/time/dates.js";
import { walkSchema } from "./schema-field.js";

const UUID_SUBTYPE = 4;

/** Earlier releases stored an id as text under `flattenObjectIds`, wherever it was. So this holds in a field of any type. */
function idAsText(value: unknown): string[] {
  if (isId(value)) return [value.toHexString()];
  const binary = value as { sub_type?: number; toUUID?(): unknown } | null;
  return binary?.sub_type === UUID_SUBTYPE ? [String(binary.toUUID!())] : [];
}

function formsOfText(text: string): unknown[] {
  if (String(Number(text)) === text && Number.isFinite(Number(text))) return [Number(text)];
  if (/^-?[1-9]\d{15,18}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text))
    return [mongoose.mongo.Long.fromString(text)];
  if (/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(text)) return [new mongoose.mongo.UUID(text)];
  if (text === "true" || text === "false") return [text === "true"];
  return /^[0-9a-f]{24}$/.test(text) ? [parseId("id", text)] : [];
}

function formsOfDate(date: Date): unknown[] {
  const text = date.toISOString();
  const shorter = [text.replace(".000Z", "Z"), text.replace("T00:00:00.000Z", "")];
  return [date.getTime(), ...new Set([text, ...shorter])];
}

/** The values of other types that stand for `value`, in a field of this Mongoose type. */
export function otherFormsOf(type: string | undefined, value: unknown): unknown[] {
  if (type === "String" && typeof value === "string") return formsOfText(value);
  if (type === "Number" && typeof value === "number")
    return value === 0 || value === 1 ? [String(value), value === 1] : [String(value)];
  if (type === "Boolean" && typeof value === "boolean") return [String(value), Number(value), String(Number(value))];
  return type === "Date" && isDate(value) ? formsOfDate(value) : idAsText(value);
}

type TypeAt = (path: string) => string | undefined;

function widened(condition: unknown, typeAt: TypeAt, type?: string): unknown {
  if (Array.isArray(condition)) return condition.map((each) => widened(each, typeAt, type));
  if (!isPlainObject(condition)) return condition;
  const entries = Object.entries(condition).map(([key, operand]) => {
    if (key === "$all") return [key, operand];
    if (key !== "$in" && key !== "$nin")
      return [key, widened(operand, typeAt, key.startsWith("$") ? type : typeAt(key))];
    const values = operand as unknown[];
    return [key, [...new Set([...values, ...values.flatMap((value) => otherFormsOf(type, value))])]];
  });
  return Object.fromEntries(entries);
}

function widenedIfCustom(layout: Layout, table: "lines" | "journals", filter: Fields): Fields {
  const topOf = (path: string): string => path.split(".")[0]!;
  const top = topOf(Object.keys(filter)[0] ?? "_id");
  if (CORE_LINE_KEYS.has(top) || CORE_JOURNAL_KEYS.has(top)) return filter;
  const { keys } = table === "lines" ? layout.lineFields : layout.journalFields;
  const typeAt: TypeAt = (path) => {
    const place = keys.has(topOf(path)) ? walkSchema(layout.tables[table], path).place : undefined;
    return place && ((itemOf(place) ?? place) as SchemaType).instance;
  };
  return widened(filter, typeAt) as Fields;
}

/** `where` is about `table`. The selection keeps the original query in `asked`, which page cursors are made from. */
export function withStoredForms(layout: Layout, asked: Selection, table: "lines" | "journals" = "lines"): Selection {
  if (asked.where.length === 0 && !asked.ofJournal) return asked;
  const where = asked.where.map((filter) => widenedIfCustom(layout, table, filter));
  const ofJournal = asked.ofJournal?.map((filter) => widenedIfCustom(layout, "journals", filter));
  return { ...asked, where, ofJournal, asked };
}
