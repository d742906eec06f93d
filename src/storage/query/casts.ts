// Says where a query key points and how its values are cast: the same way as in a write.
import type { Schema, SchemaType } from "mongoose";
import { CORE_JOURNAL_KEYS } from "../../schemas/journal.js";
import type { Table } from "../../schemas/model.js";
import { readAmount } from "../../values/amounts/money.js";
import { toDecimal128 } from "../../values/amounts/server.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { Layout } from "../../schemas/layout.js";
import { CORE_LINE_KEYS } from "../../schemas/transaction.js";
import { checkKey } from "../../values/storable.js";
import type { Cast } from "./conditions.js";
import { warnIfSlip } from "./slips.js";

interface Castable extends SchemaType {
  applySetters(value: unknown, scope: unknown): unknown;
}

function amountCast(layout: Layout, key: string): Cast {
  return (value) => {
    const amount = readAmount(value);
    if (!amount.readable) throw new InvalidInputError(key, value, "it is no amount");
    return layout.money.asText ? toDecimal128(amount) : Number(value);
  };
}

function schemaCast({ model }: Table, path: string): Cast {
  const type = model.schema.path(path) as Castable | undefined;
  if (!type && model.schema.pathType(path) === "adhocOrUndefined" && !liesInMixed(model.schema, path)) {
    throw new InvalidInputError("key", path, "the schema does not declare it");
  }
  // Casting a whole subdocument would add ids and defaults, and then nothing would equal it.
  if (!type || type.schema || type.instance === "Map") return (value) => value;
  const member = (type.instance === "Array" ? type.getEmbeddedSchemaType() : undefined) as Castable | undefined;
  const castOne = (value: unknown): unknown => {
    const target = member ?? type;
    if (Array.isArray(value) && member) return value.map(castOne);
    if (target.instance === "Array") return value;
    try {
      return target.applySetters(value, target.options.set ? new model() : undefined);
    } catch (cause) {
      throw new InvalidInputError(path, value, `it is no ${target.instance}`, { cause });
    }
  };
  return castOne;
}

function liesInMixed(schema: Schema, path: string): boolean {
  const segments = path.split(".");
  return segments.some((_, end) => {
    const type: SchemaType | undefined = end > 0 ? schema.path(segments.slice(0, end).join(".")) : undefined;
    return (type?.getEmbeddedSchemaType() ?? type)?.instance === "Mixed";
  });
}

/** A dot leads into a nested value, as no key with a dot can be written. */
function topOf(key: string): string {
  const segments = key.split(".");
  if (segments.includes("") || segments.includes("_seq")) throw new InvalidInputError("key", key, "it names no field");
  segments.forEach(checkKey);
  return segments[0]!;
}

/** Text for a field of dates is read as any other date is. */
function fieldCast(layout: Layout, table: Table, path: string): Cast {
  const cast = schemaCast(table, path);
  const isDate = table.model.schema.path(path)?.instance === "Date";
  return isDate ? (value) => cast(typeof value === "string" ? layout.calendar.parse(path, value) : value) : cast;
}

export function resolveJournalKey(layout: Layout, key: string): { path: string; cast: Cast } {
  const path = layout.journalFields.pathOf(key);
  if (path === "datetime") return { path, cast: (value) => layout.calendar.parse(key, value) };
  const top = topOf(path);
  if (top === "book" || top === "_refunds" || !(CORE_JOURNAL_KEYS.has(top) || layout.journalFields.keys.has(top)))
    throw new InvalidInputError("key", key, "it is no field of the journal");
  return { path, cast: fieldCast(layout, layout.tables.journals, path) };
}

/** The stored path that a query key names. */
export function resolveKey(layout: Layout, given: string): { path: string; cast: Cast } {
  const key = layout.lineFields.pathOf(given);
  const top = topOf(key);
  if (top === "meta") return { path: key, cast: layout.meta.casterFor(key.slice("meta.".length)) };
  if (key === "credit" || key === "debit") return { path: key, cast: amountCast(layout, key) };
  if (key === "datetime" || key === "timestamp")
    return { path: key, cast: (value) => layout.calendar.parse(key, value) };
  if (CORE_LINE_KEYS.has(top) || layout.lineFields.keys.has(top))
    return { path: key, cast: fieldCast(layout, layout.tables.lines, key) };
  const cast = layout.meta.casterFor(key);
  warnIfSlip(layout, top);
  return { path: `meta.${key}`, cast };
}
