// Filters on custom fields and meta. Their controls come from the ledger's definition.
import mongoose, { type SchemaType } from "mongoose";
import {
  checkKey,
  CORE_LINE_KEYS,
  type CustomFields,
  enumOf,
  type Fields,
  formsOf,
  InvalidInputError,
  metaKey,
  parseQuery,
  parseTextQuery,
  type Selection,
  type Table,
  typeOf,
  type Zod,
  zodAt,
} from "../../internal.js";
import type { Control } from "../parts/controls.js";
import type { Visit } from "../visit.js";
import { isPrivatePath } from "./private.js";

/** A declared field's parameter starts with this, since the field may share its name with one of the page's own. */
export const FIELD = "f.";

function listOf(values: readonly unknown[] | undefined): Pick<Control, "options"> {
  return values?.length
    ? { options: [["", "Any"], ...values.map((value) => [String(value), String(value)] as const)] }
    : {};
}

/** The values that some zod schemas take, where they are a list. */
function choicesIn(schemas: readonly Zod[]): unknown[] | undefined {
  const lists = schemas
    .flatMap((schema) => formsOf(schema))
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
    const zod = zodAt(type);
    const values = zod ? choicesIn([zod]) : enumOf(type);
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
      ...listOf(choicesIn(metaKey(layout, key).schemas)),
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
  const key = visit.text("key");
  const value = visit.text("value");
  return { where: (key ?? value) === undefined ? where : [...where, undeclaredFilter(visit, key, value)], ofJournal };
}
