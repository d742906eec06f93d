// What `balances` groups by, and how the values of its keys are read and ordered.
import mongoose, { type SchemaType } from "mongoose";
import type { Field } from "../../queries/field.js";
import { resolveJournalKey, resolveKey } from "../../queries/keys.js";
import { walkSchema } from "../../queries/schema-field.js";
import { otherFormsOf } from "../../queries/stored-forms.js";
import { OF_JOURNAL } from "../../schemas/journal.js";
import type { Layout } from "../../schemas/layout.js";
import { isType } from "../../schemas/places.js";
import { CORE_LINE_KEYS } from "../../schemas/transaction.js";
import { formsOf, hasKeys, isList } from "../../schemas/zod.js";
import { inTreeOrder } from "../../values/accounts.js";
import { InvalidInputError, show, warnOnce } from "../../values/errors/index.js";
import { isId } from "../../values/ids.js";
import { isPlainObject } from "../../values/plain.js";

export interface GroupKey {
  name: string;
  /** Where a line has it. Totals know the account and the currency, which have none. */
  path?: string;
  type?: SchemaType | undefined;
  /** What a warning about it is given once for. */
  layout?: Layout;
}

/** Where a scan puts each line's journal. */
export const JOURNAL = "~journal";

function refuseMany(name: string): never {
  throw new InvalidInputError("key in by", name, "it does not hold single values");
}

function fieldNamed(layout: Layout, name: string): Field {
  return name.startsWith(OF_JOURNAL)
    ? resolveJournalKey(layout, name.slice(OF_JOURNAL.length))
    : resolveKey(layout, name);
}

function parseKey(layout: Layout, name: unknown): GroupKey {
  if (typeof name !== "string") throw new InvalidInputError("key in by", name, "expected a name");
  if (name === "account" || (name === "currency" && layout.money.currencies)) return { name };
  if (CORE_LINE_KEYS.has(name))
    throw new InvalidInputError("key in by", name, 'expected "account", "currency", a custom field or a meta key');
  const isOfJournal = name.startsWith(OF_JOURNAL);
  const { path, arrays, zod } = fieldNamed(layout, name);
  const stored = isOfJournal ? `${JOURNAL}.${path}` : path;
  if (zod) {
    const forms = zod.schemas.flatMap((schema) => formsOf(schema));
    // A union may hold single values on the lines that are asked for, and `valueOf` refuses any other.
    const isMany = forms.length > 0 && forms.every((form) => isList(form) || hasKeys(form));
    return isMany ? refuseMany(name) : { name, path: stored };
  }
  const { place } = walkSchema(layout.tables[isOfJournal ? "journals" : "lines"], path);
  if (arrays.length > 0 || (place && (!isType(place) || place.schema || place.instance === "Map"))) refuseMany(name);
  return { name, path: stored, type: place as SchemaType | undefined, layout };
}

export function parseKeys(layout: Layout, by: unknown = []): GroupKey[] {
  if (!Array.isArray(by)) throw new InvalidInputError("by", by, "expected an array of keys");
  return [...new Set(by)].map((name) => parseKey(layout, name));
}

function castValue(type: SchemaType | undefined, stored: unknown): unknown {
  const isCastable = ["String", "Number", "Boolean", "Date", "ObjectId"].includes(type?.instance ?? "");
  try {
    if (type?.instance === "UUID" && typeof stored === "string") return new mongoose.mongo.UUID(stored);
    return stored === null || !isCastable ? stored : type!.cast(stored);
  } catch {
    return stored;
  }
}

/** Whether a query for a group's value finds the stored one, and the rest of its group with it. */
function isFoundBy(type: SchemaType, value: unknown, stored: unknown): boolean {
  if (typeof stored === "string" && ["Decimal128", "BigInt", "Int32", "Double"].includes(type.instance)) return false;
  if (sortable(value)[0] === sortable(stored)[0]) return true;
  return otherFormsOf(type.instance, value).some((form) => idOf([form]) === idOf([stored]));
}

/** A stored value as its group has it. Medici stored some uncast, and a field's type can change. */
export function valueOf({ name, type, layout }: GroupKey, stored: unknown): unknown {
  if (Array.isArray(stored) || isPlainObject(stored)) refuseMany(name);
  const value = castValue(type, stored);
  if (type && layout && !isFoundBy(type, value, stored)) {
    const message = `${show(name)} is stored as ${show(stored)}, which is not of the field's type, so a group and a query for its key differ. Convert the values that verify({ fields: true }) reports.`;
    warnOnce(layout, "GROUP_KEY", message, `stored ${name}`);
  }
  return value;
}

/** How many groups' values are tried. A cast that changes its own results mostly changes all but a zero. */
const VALUES_TRIED = 2;

/**
 * A query casts its values as a write does. So if a cast changes its own result, as `n * 100` does, a group's key
 * cannot be used in a query. This warns about that.
 */
export async function warnIfRecast(layout: Layout, { name, path }: GroupKey, values: unknown[]): Promise<void> {
  if (!path) return;
  const field = fieldNamed(layout, name);
  const recast = async (value: unknown): Promise<unknown> => (await field.cast(value, "trial"))[0];
  for (const value of values
    .filter((each) => typeof each === "string" || typeof each === "number")
    .slice(-VALUES_TRIED)) {
    const again = await recast(value).catch(() => value);
    if (typeof again !== typeof value || again === value) continue;
    const message = `A group shows ${show(name)} as it is stored, ${show(value)}, and a query by that would look for ${show(again)}. Ask with the value that was written.`;
    warnOnce(layout, "GROUP_KEY", message, name);
  }
}

/** A rank for the value's kind, and what to compare within that. Null comes first. */
export function sortable(value: unknown): [number, number | string] {
  if (value === null) return [0, 0];
  if (typeof value === "string") return [2, value];
  if (isId(value)) return [4, value.toHexString()];
  if (typeof value === "boolean" || value instanceof Date) return [typeof value === "boolean" ? 5 : 6, Number(value)];
  const type = (value as { _bsontype?: string })._bsontype;
  if (typeof value === "number" || type === "Long" || type === "Decimal128") return [1, Number(String(value))];
  return [3, JSON.stringify(value)];
}

/** Text that is the same for the same values. */
export function idOf(values: readonly unknown[]): string {
  return JSON.stringify(values.map((value) => (typeof value === "string" ? value : [sortable(value), String(value)])));
}

export function compareValues({ name }: GroupKey, a: unknown, b: unknown): number {
  if (name === "account") return inTreeOrder(a as string, b as string);
  const [leftKind, left] = sortable(a);
  const [rightKind, right] = sortable(b);
  return leftKind - rightKind || (left < right ? -1 : left > right ? 1 : 0);
}
