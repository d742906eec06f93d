// Says where a query key points and how its values are cast: the same way as in a write.
import type { SchemaType } from "mongoose";
import { readAmount } from "../../values/amounts/money.js";
import { toDecimal128 } from "../../values/amounts/server.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { Layout } from "../../schemas/layout.js";
import { CORE_LINE_KEYS } from "../../schemas/transaction.js";
import { parseDate } from "../../values/dates.js";
import { checkKey } from "../../values/storable.js";
import type { Cast } from "./conditions.js";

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

function schemaCast(layout: Layout, path: string): Cast {
  const { model } = layout.tables.lines;
  const type = model.schema.path(path) as Castable | undefined;
  if (!type && model.schema.pathType(path) === "adhocOrUndefined" && !liesInMixed(layout, path)) {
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

function liesInMixed(layout: Layout, path: string): boolean {
  const { schema } = layout.tables.lines.model;
  const segments = path.split(".");
  return segments.some((_, end) => {
    const type: SchemaType | undefined = end > 0 ? schema.path(segments.slice(0, end).join(".")) : undefined;
    return (type?.getEmbeddedSchemaType() ?? type)?.instance === "Mixed";
  });
}

/** The stored path that a query key names. A dot leads into a nested value, as no key with a dot can be written. */
export function resolveKey(layout: Layout, key: string): { path: string; cast: Cast } {
  const segments = key.split(".");
  if (segments.includes("") || segments.includes("_seq")) throw new InvalidInputError("key", key, "it names no field");
  segments.forEach(checkKey);
  const top = segments[0]!;
  if (top === "meta") return { path: key, cast: layout.meta.casterFor(segments.slice(1).join(".")) };
  if (key === "credit" || key === "debit") return { path: key, cast: amountCast(layout, key) };
  if (key === "datetime" || key === "timestamp") return { path: key, cast: (value) => parseDate(key, value) };
  if (CORE_LINE_KEYS.has(top) || layout.lineFields.keys.has(top)) return { path: key, cast: schemaCast(layout, key) };
  return { path: `meta.${key}`, cast: layout.meta.casterFor(key) };
}
