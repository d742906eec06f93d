// The keys that lines can be grouped by, and the link from a group back to its lines.
import mongoose from "mongoose";
import {
  findKey,
  type GroupKey,
  InvalidInputError,
  JOURNAL,
  MediciError,
  narrow,
  otherFormsOf,
  parseKeys,
  type Selection,
} from "../../internal.js";
import type { Params, Visit } from "../visit.js";
import { FIELD, fieldControls } from "./filters.js";
import { isPrivatePath } from "./private.js";

const { Double, EJSON, Int32 } = mongoose.mongo.BSON;
const SINGLE_TYPES = ["ObjectId", "Binary", "Decimal128", "Long", "Int32", "Double"];

/** The declared fields and meta keys that hold single values and are not private. */
export function declaredKeys(visit: Visit): string[] {
  const names = fieldControls(visit).flatMap(({ name }) => (name.startsWith(FIELD) ? [name.slice(FIELD.length)] : []));
  return names.filter((name) => {
    try {
      return parseKeys(visit.layout, [name])[0]!.path !== undefined;
    } catch (error) {
      if (error instanceof MediciError) return false;
      throw error;
    }
  });
}

export async function groupKeyNamed(visit: Visit, name: string): Promise<GroupKey> {
  const { layout } = visit;
  if (name === "account" || declaredKeys(visit).includes(name)) return parseKeys(layout, [name])[0]!;
  const path = name.replace(/^_journal\./, "");
  const { schema } = layout.tables[path === name ? "lines" : "journals"].model;
  if (!layout.meta.isOpen || isPrivatePath(schema, path) || name === "currency" || /^_journal\._/.test(name))
    throw new InvalidInputError("by", name, "lines cannot be grouped by it");
  return visit.read((view) => findKey(view, visit.book.name, name));
}

/** The name by which lines can be grouped into the currencies that the book's sums mix, if they can. */
export function keyOfMixed(visit: Visit): string | undefined {
  const { mixedCurrency: path, layout } = visit;
  if (path === "meta.currency" && layout.meta.isOpen) return path;
  return path && declaredKeys(visit).find((name) => parseKeys(layout, [name])[0]!.path === path);
}

/** The parameters that select the lines of one group. They hold the value as it is stored, with its type. */
export function groupParams({ name }: GroupKey, value: unknown): Params {
  return { by: name, is: EJSON.stringify(value, { relaxed: typeof value === "number" }) };
}

/** An object or an array could be an operator, so only single values are taken. */
function parseValue(text: string): unknown {
  const refuse = (): never => {
    throw new InvalidInputError("is", text, "expected one value, as JSON");
  };
  let value: unknown;
  try {
    value = EJSON.parse(text, { relaxed: false });
  } catch {
    refuse();
  }
  const isSingle = typeof value !== "object" || value === null || value instanceof Date;
  const isBson = value instanceof mongoose.mongo.BSON.BSONValue && SINGLE_TYPES.includes(value._bsontype);
  return isSingle || isBson ? value : refuse();
}

/** Narrows a selection to the group that `by` and `is` name, if they name one. `key` is then that group's. */
export async function withinGroup(visit: Visit, whole: Selection): Promise<{ selection: Selection; key?: GroupKey }> {
  const name = visit.text("by");
  const text = visit.text("is");
  if ((name ?? text) === undefined) return { selection: whole };
  const key = await groupKeyNamed(visit, name ?? "");
  const { path, type } = key;
  if (path === undefined) throw new InvalidInputError("by", name, "expected a field or a meta key");
  const value = parseValue(text ?? "");
  const plain = value instanceof Int32 || value instanceof Double ? value.valueOf() : value;
  const condition = { $in: [value, ...(type ? otherFormsOf(type.instance, plain) : [])] };
  if (!path.startsWith(`${JOURNAL}.`)) return { selection: narrow(whole, { [path]: condition }), key };
  const ofJournal = [...(whole.ofJournal ?? []), { [path.slice(JOURNAL.length + 1)]: condition }];
  return { selection: { ...whole, ofJournal }, key };
}
