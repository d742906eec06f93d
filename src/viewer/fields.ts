// Custom fields and meta: as filters that come from the ledger's definition, and as values beside a line.
import mongoose, { type SchemaType } from "mongoose";
import { extended } from "../reading/export/jsonl.js";
import { labelOf, populatable } from "../reading/labels.js";
import { populate } from "../reading/populate.js";
import type { CustomFields } from "../schemas/custom-fields.js";
import type { Layout } from "../schemas/layout.js";
import type { Table } from "../schemas/model.js";
import { CORE_LINE_KEYS } from "../schemas/transaction.js";
import { formsOf, typeOf } from "../schemas/zod.js";
import type { StoredLine } from "../storage/documents.js";
import { walkMeta } from "../storage/query/meta-field.js";
import { parseQuery } from "../storage/query/parse.js";
import type { Selection } from "../storage/query/selection.js";
import { parseTextQuery } from "../storage/query/text.js";
import { InvalidInputError } from "../values/errors/index.js";
import { isId } from "../values/ids.js";
import { type Fields, isPlainObject, snapshot } from "../values/plain.js";
import { checkKey } from "../values/storable.js";
import type { Control } from "./controls.js";
import { isPrivatePath, withoutPrivate } from "./private-fields.js";
import type { Visit } from "./visit.js";

/** A declared field's parameter starts with this, since the field may share its name with one of the page's own. */
export const FIELD = "f.";

function listOf(values: readonly unknown[] | undefined): Pick<Control, "options"> {
  return values?.length
    ? { options: [["", "Any"], ...values.map((value) => [String(value), String(value)] as const)] }
    : {};
}

/** The values that a declared meta key can have, where they are a list. */
function choicesFor(layout: Layout, key: string): unknown[] | undefined {
  const lists = walkMeta(layout, key)
    .schemas.flatMap((schema) => formsOf(schema))
    .map(({ schema }) => (typeOf(schema) === "boolean" ? [true, false] : schema._zod.values));
  return lists.every(Boolean) ? [...new Set(lists.flatMap((list) => [...list!]))] : undefined;
}

function declaredIn({ model }: Table, fields: CustomFields, prefix: string): Control[] {
  return Object.entries<SchemaType>(model.schema.paths).flatMap(([path, declared]): Control[] => {
    const type = declared.instance === "Array" ? declared.getEmbeddedSchemaType() : declared;
    if (
      !fields.takes(path) ||
      isPrivatePath(model.schema, path) ||
      !type ||
      type.schema ||
      ["Map", "Array", "Buffer"].includes(type.instance) ||
      path.includes("$")
    )
      return [];
    const values = (type.validators as { enumValues?: unknown[] }[]).find(({ enumValues }) => enumValues)?.enumValues;
    const hint =
      type.instance === "ObjectId" ? `${typeof type.options.ref === "string" ? type.options.ref : "An"} id` : "";
    return [
      {
        name: FIELD + prefix + path,
        label: path,
        hint,
        ...listOf(type.instance === "Boolean" ? [true, false] : values),
      },
    ];
  });
}

export function fieldControls({ layout }: Visit): Control[] {
  const { tables, lineFields, journalFields, meta } = layout;
  const open: Control[] = [
    { name: "key", label: "Other field or meta key" },
    { name: "value", label: "Its value" },
  ];
  return [
    ...declaredIn(tables.lines, lineFields, ""),
    ...meta.declaredKeys.map((key) => ({
      name: `${FIELD}meta.${key}`,
      label: key,
      ...listOf(choicesFor(layout, key)),
    })),
    ...declaredIn(tables.journals, journalFields, "_journal."),
    ...(meta.isOpen ? open : []),
  ];
}

/** Nothing says what an undeclared key holds or where it is, so its text may stand for any of these. */
function undeclaredFilter({ layout }: Visit, key: string | undefined, value: string | undefined): Fields {
  if (key === undefined) throw new InvalidInputError("value", value, "it needs a key");
  if (key.split(".").includes("") || CORE_LINE_KEYS.has(key) || isPrivatePath(layout.tables.lines.model.schema, key))
    throw new InvalidInputError("key", key, "it names no custom field or meta key");
  key.split(".").forEach(checkKey);
  const readings = [
    value,
    ...(value?.trim() && Number.isFinite(Number(value)) ? [Number(value)] : []),
    ...(value === "true" || value === "false" ? [value === "true"] : []),
    ...(/^[0-9a-f]{24}$/i.test(value ?? "") ? [new mongoose.Types.ObjectId(value)] : []),
  ];
  const condition = value === undefined ? { $exists: true } : { $in: readings };
  return { $or: [{ [key]: condition }, { [`meta.${key}`]: condition }] };
}

export async function fieldFilters(visit: Visit): Promise<Pick<Selection, "where" | "ofJournal">> {
  const { layout, book } = visit;
  const known = new Set(fieldControls(visit).map(({ name }) => name));
  const given = [...visit.params].filter(([name]) => name.startsWith(FIELD));
  for (const [name] of given)
    if (!known.has(name)) throw new InvalidInputError("parameter", name, "the ledger declares no such field");
  const params = new URLSearchParams(given.map(([name, value]): [string, string] => [name.slice(FIELD.length), value]));
  const { where, ofJournal } = await parseQuery(layout, book, await parseTextQuery(layout, book, params));
  const [key, value] = [visit.text("key"), visit.text("value")];
  return { where: (key ?? value) === undefined ? where : [...where, undeclaredFilter(visit, key, value)], ofJournal };
}

/** The values at the ends of some nested fields, by their dotted paths. */
export function leavesOf(fields: Fields, above: string = ""): [string, string][] {
  return Object.entries(fields).flatMap(([key, value]): [string, string][] => {
    const path = above + key;
    if (isId(value) || value instanceof Date) return [[path, labelOf(value)]];
    if (isPlainObject(value)) return leavesOf(value, `${path}.`);
    if (Array.isArray(value) && value.length > 0 && value.every((item) => typeof item === "string" || isId(item)))
      return [[path, labelOf(value)]];
    if (Array.isArray(value) && value.some(isPlainObject))
      return value.flatMap((item) => leavesOf({ [key]: item }, above));
    const isSimple = typeof value !== "object" || value === null || (value as Fields)._bsontype === "Decimal128";
    return Array.isArray(value) && value.length === 0
      ? []
      : [[path, isSimple ? String(value) : JSON.stringify(extended(value))]];
  });
}

/** A stored value with a label in place of each ref. It follows the stored shape, so no other field of a document shows. */
function withLabels(stored: unknown, populated: unknown): unknown {
  const at = (key: string | number): unknown =>
    populated instanceof Map ? populated.get(key) : (populated as Fields | null | undefined)?.[key];
  if (Array.isArray(stored)) return stored.map((item, index) => withLabels(item, at(index)));
  if (isPlainObject(stored))
    return Object.fromEntries(Object.entries(stored).map(([key, value]) => [key, withLabels(value, at(key))]));
  return isPlainObject(populated) && String(populated._id) === String(stored) ? labelOf(populated) : stored;
}

/** For each line, its custom fields and meta as text, with refs named by what they point to. */
export async function fieldsOfLines(
  { layout, amounts }: Visit,
  lines: readonly StoredLine[],
): Promise<[string, string][][]> {
  const visible = lines.map((line) => withoutPrivate(layout.tables.lines.model.schema, line));
  const own = visible.map((line) => {
    const isOwn = (key: string): boolean =>
      !CORE_LINE_KEYS.has(key) && (key !== "currency" || !amounts.currencyOf(line));
    return Object.fromEntries(Object.entries(line).filter(([key]) => isOwn(key)));
  });
  const populated = own.map((fields) => snapshot(fields, "line", -Infinity) as Fields);
  // A document that is gone, or that this user may not read, leaves its id.
  const transform = (document: unknown, id: unknown): unknown => document ?? id;
  const refs = populatable(layout).map((ref) => ({ ...ref, transform }));
  await populate(layout, populated, refs, {}).catch(() => undefined);
  return visible.map(({ meta }, index) => {
    const { _seq, _refunded_line, ...shown } = isPlainObject(meta) ? meta : {};
    return [...leavesOf(withLabels(own[index], populated[index]) as Fields), ...leavesOf(shown)];
  });
}
