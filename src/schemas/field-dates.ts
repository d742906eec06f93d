// Mongoose and zod read date text with `new Date`, which takes 30 February, and goes by the machine's time zone.
// So before either sees a value, the ledger's calendar reads the text that is meant for a date.
import { type Fields, isPlainObject } from "../values/plain.js";
import type { Calendar } from "../values/time/calendar.js";
import { isDate } from "../values/time/dates.js";
import type { KeyForm } from "./key-form.js";
import { isCastByUser, isType, itemOf, type Place, placeIn } from "./places.js";
import { type Form, formsFor, formsOf, isList, isPreprocessed, itemsOf, memberOf, typeOf } from "./zod.js";

/** Gives the value to cast in place of some text. `usual` is what the cast would make of the text itself. */
export type DateReader = (field: string, text: string, usual: Date) => string | Date;

export function dateReader(calendar: Calendar, keyForm: KeyForm = {}): DateReader {
  return (field, text, usual) => {
    const date = calendar.parseField(field, text);
    if (date.getTime() === usual.getTime()) return text;
    (keyForm.dates ??= new Map()).set(date.getTime(), usual);
    return date;
  };
}

/** The same object if `change` changes none of its values, and otherwise a copy. */
function withValues(object: Fields, change: (key: string, value: unknown) => unknown): Fields {
  let copy: Fields | undefined;
  for (const key of Object.keys(object)) {
    const value = change(key, object[key]);
    if (value !== object[key]) (copy ??= { ...object })[key] = value;
  }
  return copy ?? object;
}

/** A value for Mongoose, with its dates read. Text that Mongoose will refuse is left for it to refuse. */
export function withFieldDates(place: Place | undefined, value: unknown, path: string, read: DateReader): unknown {
  if (!place || isCastByUser(place)) return value;
  const item = itemOf(place);
  if (item && !Array.isArray(value)) return withFieldDates(item, value, path, read);
  if (item) return (value as unknown[]).map((each) => withFieldDates(item, each, path, read));
  const inside = (key: string, inner: unknown): unknown =>
    withFieldDates(placeIn(place, key), inner, path ? `${path}.${key}` : key, read);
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

/** A value for zod, with its dates read. */
export function withMetaDates(forms: readonly Form[], value: unknown, path: string, read: DateReader): unknown {
  if (typeof value === "string") {
    const usual = dateFormsFor(forms, value).some(({ schema }) => schema._zod.def.coerce) && new Date(value);
    return isDate(usual) ? read(path, value, usual) : value;
  }
  if (Array.isArray(value)) {
    const itemsAt = (index: number): Form[] =>
      forms.filter(isList).flatMap((list) => itemsOf(list, index).flatMap((item) => formsOf(item)));
    return value.map((item, index) => withMetaDates(itemsAt(index), item, path, read));
  }
  if (!isPlainObject(value)) return value;
  const objects = formsFor(forms, value).filter((form) => !isPreprocessed(form));
  return withValues(value, (key, inner) => {
    const members = objects.flatMap((form) => memberOf(form, key) ?? []).flatMap((member) => formsOf(member));
    return withMetaDates(members, inner, `${path}.${key}`, read);
  });
}
