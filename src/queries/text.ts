// Makes a query from text, such as the parameters of an address. Text can only ever say "equals" or "any of".
import type { SchemaType } from "mongoose";
import { dateFormsFor } from "../schemas/field-dates.js";
import { OF_JOURNAL } from "../schemas/journal.js";
import type { BookSettings, Layout } from "../schemas/layout.js";
import { enumOf, isCastByUser, isType, itemOf } from "../schemas/places.js";
import { formsOf, isList } from "../schemas/zod.js";
import { readAmount } from "../values/amounts/money.js";
import { append } from "../values/batches.js";
import { InvalidInputError } from "../values/errors/index.js";
import { parseId } from "../values/ids.js";
import { checkNesting, type Fields, isPlainObject } from "../values/plain.js";
import { checkKey } from "../values/storable.js";
import type { ZodKey } from "./field.js";
import { converted, metaKey } from "./zod-field.js";
import { parseQuery } from "./parse.js";
import { schemaField, walkSchema } from "./schema-field.js";

type Read = (text: string) => unknown;

function flatten(params: object, above: string = "", depth: number = 0): [string, string][] {
  checkNesting(above, depth);
  return Object.entries(params).flatMap(([name, value]): [string, string][] => {
    if (name.startsWith("$"))
      throw new InvalidInputError("operator", name, `text cannot give one (in ${above || "the query"})`);
    if (isPlainObject(value)) return flatten(value, `${above}${name}.`, depth + 1);
    return [value].flat().flatMap((text: unknown): [string, string][] => {
      if (text === undefined || text === null) return [];
      if (typeof text === "string") return [[above + name, text]];
      throw new InvalidInputError(above + name, text, "expected text");
    });
  });
}

function bySchema(key: string, type: SchemaType): Read {
  return (text) => {
    const refuse = (reason: string, cause?: unknown): never => {
      throw new InvalidInputError(key, text, reason, { cause });
    };
    let value: unknown;
    try {
      value = type.instance === "Mixed" ? text : type.cast(text);
    } catch (cause) {
      refuse(`it is no ${type.instance}`, cause);
    }
    if (type.instance === "Number" && (text.trim() === "" || !Number.isFinite(value))) refuse("it is no Number");
    const allowed = enumOf(type);
    // A setter, such as `lowercase`, may yet make it one of them.
    return allowed && !isCastByUser(type) && !allowed.includes(value)
      ? refuse(`expected one of ${allowed.join(", ")}`)
      : value;
  };
}

/** How to read the text under a key that can have one value only. */
function wordReader({ calendar }: Layout, key: string): Read | undefined {
  if (key === "start_date" || key === "end_date")
    return (text) => calendar.parse(key, text, key === "end_date" ? "end" : "start");
  if (key === "start_tx_id" || key === "end_tx_id") return (text) => parseId(key, text);
  if (key === "excludeVoided") return (text) => (text === "true" ? true : text === "false" ? false : text);
  return undefined;
}

/** Calendar text stays text where it means whole days, which no one Date does. */
function dayOrDateReader({ calendar }: Layout, key: string): Read {
  return (text) => (calendar.daysNamed(text) ? text : calendar.parseField(key, text));
}

/** What text may stand for. */
function readingsOf(text: string): unknown[] {
  const isNumber = text.trim() !== "" && Number.isFinite(Number(text));
  return [
    text,
    ...(isNumber ? [Number(text)] : []),
    ...(/^(true|false)$/.test(text) ? [text === "true"] : []),
    ...(/^-?\d+$/.test(text) ? [BigInt(text)] : []),
  ];
}

/** Reads text as a value that a zod schema accepts. */
function zodReader(layout: Layout, declared: ZodKey): Read {
  const { home, key } = declared;
  const forms = declared.candidates.flatMap((schema) => formsOf(schema));
  const singles = forms.filter((form) => !isList(form));
  return async (text) => {
    if (forms.length === 0) return text;
    for (const value of dateFormsFor(singles, text).length > 0
      ? [dayOrDateReader(layout, key)(text)]
      : readingsOf(text))
      if ((await converted(layout, declared, value, "value")).length > 0) return value;
    throw new InvalidInputError(key, text, `the ${home} schema does not accept it`);
  };
}

function metaReader(layout: Layout, key: string): Read | undefined {
  return layout.meta.declaredKeys.includes(key.split(".")[0]!) ? zodReader(layout, metaKey(layout, key)) : undefined;
}

function fieldReader(layout: Layout, key: string): Read | undefined {
  const { tables, calendar, lineFields, journalFields } = layout;
  const onJournal = key.startsWith(OF_JOURNAL);
  const path = onJournal ? journalFields.pathOf(key.slice(OF_JOURNAL.length)) : lineFields.pathOf(key);
  if (key === "credit" || key === "debit")
    return (text) => (layout.money.asText || !readAmount(text).readable ? text : Number(text));
  if (path === "datetime" || path === "timestamp") return (text) => calendar.parse(key, text);
  const top = path.split(".")[0]!;
  const table = onJournal ? tables.journals : tables.lines;
  const isField = !["meta", "book"].includes(top) && table.model.schema.pathType(top) !== "adhocOrUndefined";
  if (!isField) return onJournal ? undefined : metaReader(layout, key.replace(/^meta\./, ""));
  const { zod } = schemaField(layout, table, path);
  if (zod) return zodReader(layout, zod);
  const { place } = walkSchema(table, path);
  // Nothing says what is inside a Mixed value.
  if (!place) return String;
  const type = itemOf(place) ?? place;
  if (!isType(type) || type.schema || type.instance === "Map") return undefined;
  if (type.instance !== "Date") return bySchema(key, type);
  return isCastByUser(type) ? String : dayOrDateReader(layout, key);
}

export async function parseTextQuery(layout: Layout, book: BookSettings, params: unknown): Promise<Fields> {
  const isSearch = params instanceof URLSearchParams;
  if (!isSearch && !isPlainObject(params))
    throw new InvalidInputError("params", params, "expected URLSearchParams, or an object of text");
  const texts = new Map<string, string[]>();
  for (const [key, text] of isSearch ? [...params] : flatten(params)) {
    if (text !== "") append(texts, key, text);
  }
  const query: Fields = {};
  const ofJournal: Fields = {};
  for (const [key, all] of texts) {
    key.split(".").forEach(checkKey);
    const word = key === "currency" && layout.money.currencies ? String : wordReader(layout, key);
    const read = key === "account" ? String : (word ?? fieldReader(layout, key));
    if (!read) throw new InvalidInputError("key", key, "the ledger declares no such field that text can filter by");
    if (word && new Set(all).size > 1) throw new InvalidInputError(key, all, "it can have only one value");
    const values = await Promise.all([...new Set(all)].map(async (text) => read(text)));
    const value = values.length === 1 ? values[0] : key === "account" ? values : { $in: values };
    if (key.startsWith(OF_JOURNAL)) ofJournal[key.slice(OF_JOURNAL.length)] = value;
    else query[key] = value;
  }
  if (Object.keys(ofJournal).length > 0)
    query._journal = "_journal" in query ? { ...ofJournal, _id: query._journal } : ofJournal;
  // Whatever a read would refuse is refused now.
  await parseQuery(layout, book, query);
  return query;
}
