// Custom fields whose type is a zod schema. Mongoose takes such a field for `Mixed`, and leaves its value alone. So the
// ledger parses it once Mongoose has cast the rest of the document.
import { isDeepStrictEqual } from "node:util";
import { type Fields, isPlainObject } from "../values/plain.js";
import { type DateReader, withZodDates } from "./field-dates.js";
import type { Path } from "./issues.js";
import { isType, partsOf, type Place } from "./places.js";
import { outputOf, parsing } from "./zod-outcome.js";
import { formsOf, isZod, outputAtOnce, type Zod } from "./zod.js";

/** One value in a document that a zod schema declares. */
export interface ZodValue {
  schema: Zod;
  path: Path;
  value: unknown;
}

export function zodAt(place: Place): Zod | undefined {
  const type: unknown = isType(place) && place.options.type;
  return isZod(type) ? type : undefined;
}

/** Each such value in a plain document, and each that is absent though its parent is there. */
export function* zodValuesIn(place: Place, value: unknown, path: Path = []): Generator<ZodValue> {
  const schema = zodAt(place);
  if (schema) return yield { schema, path, value };
  for (const [key, part] of partsOf(place, value))
    yield* zodValuesIn(part, (value as Fields | null | undefined)?.[key], [...path, key]);
}

/** `holder` with another value at `path`, in copies of what is on the way. An absent value makes no parent. */
export function withValueAt<T>(holder: T, [key, ...rest]: Path, value: unknown): T {
  if (key === undefined) return value as T;
  if (Array.isArray(holder)) return holder.with(key as number, withValueAt(holder[key as number], rest, value)) as T;
  const { [key]: old, ...others } = isPlainObject(holder) ? holder : ({} as Fields);
  const next = withValueAt(old, rest, value);
  if (next === old) return holder;
  return (next === undefined ? others : { ...holder, [key]: next }) as T;
}

function inputOf({ schema, path, value }: ZodValue, readDate: DateReader): unknown {
  return withZodDates(formsOf(schema), value, path.join("."), readDate);
}

/** The value to store. */
export async function parseValue(given: ZodValue, readDate: DateReader): Promise<unknown> {
  const { schema, path, value } = given;
  const result = await parsing(schema, inputOf(given, readDate), path);
  // `exactOptional` allows an absent key, but refuses `undefined`.
  if (!result.success && value === undefined && schema._zod.optout === "optional") return undefined;
  return (await outputOf(schema, "field", formsOf(schema), value, result, path)).value;
}

/** The same as far as that can be told at once. A fault is left for `parseValue` to report. */
export function previewValue(given: ZodValue, readDate: DateReader): unknown {
  const output = outputAtOnce(given.schema, () => inputOf(given, readDate));
  return output ? output.value : given.value;
}

/** `given`, with the changes that were made to what zod had `shown` of it. So no unchanged part is parsed twice. */
export function withEdits(given: unknown, shown: unknown, edited: unknown): unknown {
  if (isDeepStrictEqual(shown, edited)) return given;
  const all = [given, shown, edited] as Fields[];
  const editedAt = (key: string | number): unknown => withEdits(all[0]![key], all[1]![key], all[2]![key]);
  if (all.every(Array.isArray)) return (edited as unknown[]).map((_, index) => editedAt(index));
  if (!all.every(isPlainObject)) return edited;
  const entries = Object.keys(edited as Fields).map((key) => [key, editedAt(key)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
