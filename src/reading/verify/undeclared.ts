// Finds the fields of a stored line or journal that the definition does not declare.
import type { Schema } from "mongoose";
import { CORE_JOURNAL_KEYS } from "../../schemas/journal.js";
import type { Layout } from "../../schemas/layout.js";
import { CORE_LINE_KEYS } from "../../schemas/transaction.js";
import { typeOf, type Zod } from "../../schemas/zod.js";
import { type Fields, isPlainObject } from "../../values/plain.js";

/** Mongoose, Medici and the ledger store these by themselves. */
const ALWAYS_KNOWN = new Set(["__v", "_seq", "_ignored", "approved", "_original_journal"]);

/** The paths in a nested field that the definition does not declare. */
function undeclaredIn(schema: Schema, path: string, value: unknown): string[] {
  if (schema.pathType(path) === "adhocOrUndefined") return [path];
  if (schema.pathType(path) !== "nested" || !isPlainObject(value)) return [];
  return Object.keys(value).flatMap((key) => undeclaredIn(schema, `${path}.${key}`, value[key]));
}

/** The keys of a line's meta that its schema does not name, unless they are copies of the line's fields. */
function undeclaredMeta({ meta, lineFields }: Layout, line: Fields): string[] {
  const takesAny = ({ catchall }: Zod["_zod"]["def"]): boolean =>
    catchall !== undefined && typeOf(catchall) !== "never";
  const isOpen = !meta.schema || meta.forms.some(({ schema }) => takesAny(schema._zod.def));
  return Object.keys(isPlainObject(line.meta) ? line.meta : {})
    .filter((key) => !(key in line) && !meta.declaredKeys.includes(key) && (!isOpen || lineFields.keys.has(key)))
    .map((key) => `meta.${key}`);
}

/** A field that the definition has lost contradicts no type. But if it was renamed, a query by the new name misses it. */
export function undeclaredOf(layout: Layout, table: "lines" | "journals", document: Fields): string[] {
  const { lineFields, journalFields, money } = layout;
  const [core, custom] = table === "lines" ? [CORE_LINE_KEYS, lineFields] : [CORE_JOURNAL_KEYS, journalFields];
  const fields = Object.keys(document).flatMap((key) => {
    if (core.has(key) || ALWAYS_KNOWN.has(key) || (key === "currency" && money.currencies)) return [];
    return custom.keys.has(key)
      ? undeclaredIn(layout.tables[table].model.schema, key, document[key]).filter((path) => path !== key)
      : [key];
  });
  return table === "lines" ? [...fields, ...undeclaredMeta(layout, document)] : fields;
}
