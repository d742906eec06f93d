// Mongoose and zod read date text with `new Date`, which takes 30 February, and goes by the machine's time zone.
// So before either sees a value, the ledger's calendar reads the text that is meant for a date.
import { type Fields, isPlainObject } from "../values/plain.js";
import type { Calendar } from "../values/time/calendar.js";
import { isDate } from "../values/time/dates.js";
import type { KeyForm } from "./key-form.js";
import { isChangedByUser, isType, itemOf, narrowed, type Place, placeIn } from "./places.js";
import { accepts, type Form, formsFor, formsOf, isList, isPreprocessed, itemsOf, memberOf, typeOf } from "./zod.js";

/** Gives the text to cast in place of some text. `usual` is what the cast would make of the text itself. */
export type DateReader = (field: string, text: string, usual: Date) => string;

export function dateReader(calendar: Calendar, keyForm: KeyForm = {}): DateReader {
  return (field, text, usual) => {
    const date = calendar.parseField(field, text);
    if (date.getTime() === usual.getTime()) return text;
    keyForm.hasLocalDates = true;
    return date.toISOString();
  };
}

/** The same object if `change` changes none of its values, and otherwise a copy. */
function withValues(object: Fields, change: (key: string, value: unknown) => unknown): Fields {
  let copy: Fields | undefined;
  for (const key of Object.keys(object)) {
    const value = change(key, object[key]);
    if (value === object[key]) continue;
    copy ??= { ...object };
    copy[key] = value;
  }
  return copy ?? object;
}

/** A value for Mongoose, with its dates read. Text that Mongoose will refuse is left for it to refuse. */
export function withFieldDates(place: Place | undefined, value: unknown, path: string, read: DateReader): unknown {
  if (!place || isChangedByUser(place, value)) return value;
  const item = itemOf(place);
  if (item && !Array.isArray(value)) return withFieldDates(item, value, path, read);
  if (item) return (value as unknown[]).map((each) => withFieldDates(item, each, path, read));
  const inside = (key: string, inner: unknown): unknown =>
    withFieldDates(placeIn(narrowed(place, value), key), inner, path ? `${path}.${key}` : key, read);
  if (isPlainObject(value)) return withValues(value, inside);
  if (value instanceof Map) return new Map([...value].map(([key, inner]) => [key, inside(String(key), inner)]));
  if (typeof value !== "string" || !isType(place) || place.instance !== "Date") return value;
  const isUsual = (date: unknown): date is Date =>
    isDate(date) && [Date.parse(value), Number(value)].includes(date.getTime());
  let usual: unknown;
  try {
    usual = place.cast(value);
  } catch {
    return value;
  }
  return isUsual(usual) ? read(path, value, usual) : value;
}

/** The forms that some text would go to, if they are all dates and get it as it is. Otherwise there are none. */
export function dateFormsFor(forms: readonly Form[], text: string): Form[] {
  const taking = forms.filter(({ schema }) => schema._zod.values?.has(text) ?? true);
  return taking.every((form) => typeOf(form.schema) === "date" && !isPreprocessed(form)) ? taking : [];
}

const NEVER_TEXT = new Set("array bigint boolean date map number object record tuple".split(" "));

function takesText({ schema }: Form, text: string): boolean {
  return schema._zod.values?.has(text) ?? (schema._zod.def.coerce === true || !NEVER_TEXT.has(typeOf(schema)));
}

/** Text for zod, read as a date if it will go to `z.coerce.date()`: straight, or through a pipe from a string. */
function withTextDate(forms: readonly Form[], text: string, path: string, read: DateReader): string {
  const form = forms.find((each) => takesText(each, text));
  if (!form || isPreprocessed(form)) return text;
  const isPiped = typeOf(form.schema) === "string";
  const target = isPiped ? form.pipedInto : form.schema;
  const usual = target && typeOf(target) === "date" && new Date(text);
  if (!isDate(usual)) return text;
  const date = read(path, text, usual);
  return isPiped && !(accepts(form.schema, text) && accepts(form.schema, date)) ? text : date;
}

/** A value for zod, with its dates read. */
export function withZodDates(forms: readonly Form[], value: unknown, path: string, read: DateReader): unknown {
  if (typeof value === "string") return withTextDate(forms, value, path, read);
  if (Array.isArray(value)) {
    const itemsAt = (index: number): Form[] =>
      forms.filter(isList).flatMap((list) => itemsOf(list, index).flatMap((item) => formsOf(item)));
    return value.map((item, index) => withZodDates(itemsAt(index), item, path, read));
  }
  if (!isPlainObject(value)) return value;
  const objects = formsFor(forms, value).filter((form) => !isPreprocessed(form));
  return withValues(value, (key, inner) => {
    const members = objects.flatMap((form) => memberOf(form, key) ?? []).flatMap((member) => formsOf(member));
    return withZodDates(members, inner, `${path}.${key}`, read);
  });
}
