// Custom fields and meta as text, to stand beside a line or an entry. A ref is named by the document that it leads to.
import {
  CORE_JOURNAL_KEYS,
  CORE_LINE_KEYS,
  extended,
  type Fields,
  isId,
  isPlainObject,
  labelOf,
  type NewLine,
  populatable,
  populate,
  populateValues,
  type Population,
  snapshot,
  withoutIgnored,
} from "../../internal.js";
import type { Tags } from "../parts/cells.js";
import type { Visit } from "../visit.js";
import { withoutPrivate } from "./private.js";

/** The values at the ends of some nested fields, by their dotted paths. */
function leavesOf(fields: Fields, above: string = ""): [string, string][] {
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

/** The app's label for a document, or else its usual one. */
function labelFor({ source, callbacks }: Visit, modelName: string | undefined, document: Fields): string {
  const ofApp = modelName === undefined ? undefined : source.labels?.get(modelName);
  if (!ofApp) return labelOf(document);
  try {
    const text = ofApp(document);
    if (text instanceof Promise) text.catch(callbacks.onError);
    if (typeof text === "string" || typeof text === "number") return String(text);
  } catch (error) {
    callbacks.onError(error);
  }
  return String(document._id);
}

/** The model of a ref that is declared with the model itself, or with a function that gives it. */
function modelNameOf({ layout }: Visit, { table, path, model }: Population): string | undefined {
  const type = layout.tables[table].model.schema.path(path);
  const { ref } = { ...type?.getEmbeddedSchemaType()?.options, ...type?.options };
  const given = model ?? (typeof ref === "function" && !("modelName" in ref) && ref.length === 0 ? callRef(ref) : ref);
  return typeof given === "string" ? given : (given as { modelName?: string } | undefined)?.modelName;
}

/** A function that needs its document as `this` names no one model. */
function callRef(ref: unknown): unknown {
  try {
    return (ref as () => unknown)();
  } catch {
    return undefined;
  }
}

/**
 * A stored value with a label in place of each id that was populated. It follows the stored shape, so no other field of
 * a document shows. A document that is gone, or that may not be read, leaves its id.
 */
function withLabels(stored: unknown, populated: unknown, label: (document: Fields) => string): unknown {
  if (Array.isArray(stored)) {
    const items: unknown[] = Array.isArray(populated) ? populated : [];
    // Populating takes the ids of missing documents out of an array, so those are matched by id and not by place.
    const isNested = (item: unknown): boolean => Array.isArray(item) || isPlainObject(item);
    const documentOf = (id: unknown): unknown =>
      items.find((item) => isPlainObject(item) && String(item._id) === String(id));
    return stored.map((item, index) => withLabels(item, isNested(item) ? items[index] : documentOf(item), label));
  }
  if (!isPlainObject(stored)) return isPlainObject(populated) ? label(populated) : stored;
  const at = (key: string): unknown =>
    populated instanceof Map ? populated.get(key) : (populated as Fields | null)?.[key];
  return Object.fromEntries(Object.entries(stored).map(([key, value]) => [key, withLabels(value, at(key), label)]));
}

async function tagsOf(visit: Visit, table: Population["table"], documents: readonly Fields[]): Promise<Tags[]> {
  let labelled = documents;
  for (const ref of populatable(visit.layout, table)) {
    const populated = documents.map((fields) => snapshot(fields, "line", -Infinity) as Fields);
    await populate(visit.layout, populated, [ref], {}).catch(visit.callbacks.onError);
    const label = (document: Fields): string => labelFor(visit, modelNameOf(visit, ref), document);
    labelled = labelled.map((fields, index) => withLabels(fields, populated[index], label) as Fields);
  }
  return labelled.map((fields) => leavesOf(fields));
}

function only(document: Fields, isKept: (key: string) => boolean): Fields {
  return Object.fromEntries(Object.entries(document).filter(([key]) => isKept(key)));
}

export async function tagsOfLines(visit: Visit, lines: readonly NewLine[]): Promise<Tags[]> {
  const visible = lines.map((line) => withoutPrivate(visit.layout.tables.lines.model.schema, line));
  const custom = visible.map((line) => {
    const hasCurrency = visit.presentation.currencyOf(line) !== null;
    return only(line, (key) => !CORE_LINE_KEYS.has(key) && !(key === "currency" && hasCurrency));
  });
  return (await tagsOf(visit, "lines", custom)).map((tags, index) => {
    const { meta } = visible[index]!;
    const { _seq, _refunded_line, ...shown } = isPlainObject(meta) ? meta : {};
    return [...tags, ...leavesOf(shown)];
  });
}

export async function tagsOfJournal(visit: Visit, journal: Fields): Promise<Tags> {
  const visible = withoutPrivate(visit.layout.tables.journals.model.schema, withoutIgnored(visit.layout, journal));
  return (await tagsOf(visit, "journals", [only(visible, (key) => !CORE_JOURNAL_KEYS.has(key))]))[0]!;
}

/** The text for each value of one key that lines are grouped by, such as `customer` or `_journal.invoice`. */
export async function labelsOfValues(visit: Visit, key: string, values: readonly unknown[]): Promise<string[]> {
  const path = key.replace(/^_journal\./, "");
  const ref = populatable(visit.layout, path === key ? "lines" : "journals").find((each) => each.path === path);
  if (!ref) return values.map(labelOf);
  const keyed: Fields[] = values.map((value) => ({ [path]: value }));
  await populateValues(visit.layout, keyed, [ref], {}).catch(visit.callbacks.onError);
  return keyed.map(({ [path]: found }, index) =>
    isPlainObject(found) ? labelFor(visit, modelNameOf(visit, ref), found) : labelOf(values[index]),
  );
}
