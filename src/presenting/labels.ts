// Short text for a stored value or a referred document, for people to read.
import { type Population, refAt } from "../reading/populate.js";
import type { Layout } from "../schemas/layout.js";
import { MediciError } from "../values/errors/index.js";
import { isPlainObject } from "../values/plain.js";
import { isDate } from "../values/time/dates.js";

/** Fields such as `email`, `code` or `number` are left out on purpose: they can be personal data, or a card's number. */
const NAMING_FIELDS = ["name", "title", "displayName", "fullName"];

/** A document goes by a field that names it, or else by its id. Its other fields may be none of the reader's business. */
export function labelOf(value: unknown): string {
  if (value === null || value === undefined) return "(none)";
  if (Array.isArray(value)) return value.map(labelOf).join(", ");
  if (!isPlainObject(value)) return isDate(value) ? value.toISOString() : String(value);
  return String(
    NAMING_FIELDS.map((field) => value[field]).find((each) => ["string", "number"].includes(typeof each)) ?? value._id,
  );
}

/** The custom fields of lines or of journals that refer to a model which the ledger can reach. */
export function populatable(layout: Layout, table: Population["table"] = "lines"): Population[] {
  const declared = layout.tables[table].model.schema.paths;
  const fields = table === "lines" ? layout.lineFields : layout.journalFields;
  // A Map is populated through the path of its values, which ends in `$*`.
  const paths = Object.keys(declared).filter((path) => fields.takes(path) && declared[path]!.instance !== "Map");
  return paths.flatMap((path) => {
    try {
      return refAt(layout, table, path) ?? [];
    } catch (error) {
      if (error instanceof MediciError) return [];
      throw error;
    }
  });
}
