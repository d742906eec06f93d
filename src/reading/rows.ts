// Stored lines as callers get them.
import type { Model, SchemaType } from "mongoose";
import type { ReadSettings } from "../storage/view.js";
import { InvalidInputError } from "../values/errors/index.js";
import type { NewLine, StoredLine } from "../storage/documents.js";
import type { Layout } from "../schemas/layout.js";
import type { Fields } from "../values/plain.js";
import { withoutSeq } from "../rules/voids/reversal.js";

export function rowOf({ money }: Layout, line: NewLine): Fields {
  const row: Fields = withoutSeq(line as StoredLine);
  const currency = money.currencyOf(line);
  row.credit = money.presentStored(line.credit, currency);
  row.debit = money.presentStored(line.debit, currency);
  return row;
}

export interface Population {
  path: string;
  model?: Model<Fields>;
}

function populationOf(layout: Layout, path: unknown): Population {
  const { lines, journals } = layout.tables;
  if (path === "_journal" || path === "_original_journal") return { path, model: journals.model };
  const type: SchemaType | undefined = typeof path === "string" ? lines.model.schema.path(path) : undefined;
  const { ref, refPath } = { ...type?.getEmbeddedSchemaType()?.options, ...type?.options };
  if (typeof path !== "string" || !(ref ?? refPath))
    throw new InvalidInputError("field to populate", path, "it is no ref");
  if (typeof ref !== "string") return { path };
  const model = Object.hasOwn(layout.refs, ref)
    ? layout.refs[ref]
    : (layout.connection.models[ref] as Model<Fields> | undefined);
  if (!model)
    throw new InvalidInputError(
      "field to populate",
      path,
      `its model ${ref} is neither in refs nor on the ledger's connection`,
    );
  return { path, model };
}

export function parsePopulate(layout: Layout, paths: unknown = []): Population[] {
  if (!Array.isArray(paths)) throw new InvalidInputError("populate", paths, "expected an array of field names");
  return [...new Set(paths)].map((path) => populationOf(layout, path));
}

export async function rowsOf(
  layout: Layout,
  lines: readonly StoredLine[],
  populations: readonly Population[],
  settings: ReadSettings,
): Promise<Fields[]> {
  const rows = lines.map((line) => rowOf(layout, line));
  for (const { path, model } of rows.length > 0 ? populations : []) {
    // A session belongs to one client, and a ref's model may be on another.
    const session = !model || model.db.getClient() === layout.connection.getClient() ? settings.session : undefined;
    const readPreference = session?.inTransaction() ? undefined : (settings.readPreference ?? "primary");
    const options = { lean: true, session: session ?? null, ...(readPreference && { readPreference }) };
    await layout.tables.lines.model.populate(rows, { path, ...(model && { model }), options: options as never });
  }
  return rows;
}
