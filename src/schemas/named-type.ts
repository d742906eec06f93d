// In `{ type: z.enum([…]), last4: z.string() }`, Mongoose would take `last4` for an option of one field.
import { isPlainObject } from "../values/plain.js";
import { isZod } from "./zod.js";

/** The options that may stand beside `type: z.string()`. */
export const BESIDE_ZOD = [
  "index",
  "unique",
  "sparse",
  "select",
  "alias",
  "immutable",
  "required",
  "default",
  "set",
  "validate",
] as const;

/** A field's definition, with each zod field that is named `type` written in the way that Mongoose needs. */
export function withFieldsNamedType(definition: unknown): unknown {
  if (Array.isArray(definition)) return definition.map(withFieldsNamedType);
  if (!isPlainObject(definition) || isZod(definition)) return definition;
  const { type, ...others } = definition;
  const isOption = ([key, value]: [string, unknown]): boolean => BESIDE_ZOD.includes(key as never) && !isZod(value);
  const beside = Object.entries(others);
  if (isZod(type) && beside.length > 0 && beside.every(isOption)) return definition;
  const hasOptions = type !== undefined && !isZod(type) && !(isPlainObject(type) && "type" in type);
  const inner = (key: string, value: unknown): unknown => {
    if (key === "type" && isZod(value)) return { type: value };
    return hasOptions && key !== "type" && key !== "of" ? value : withFieldsNamedType(value);
  };
  return Object.fromEntries(Object.entries(definition).map(([key, value]) => [key, inner(key, value)]));
}
