import { types } from "node:util";
import { InvalidInputError } from "./errors/index.js";
import { parseName } from "./names.js";
import { checkNesting, type Fields, isPlainObject } from "./plain.js";

/** Refuses a key that MongoDB, the driver or JavaScript would take for something other than text. */
export function checkKey(key: string): void {
  if (key !== "") parseName("key", key);
  if (key.startsWith("$")) throw new InvalidInputError("key", key, 'a key cannot start with "$"');
  if (key === "__proto__" || key === "_bsontype") throw new InvalidInputError("key", key, "it is reserved");
}

/** Whether an object keeps its content somewhere else than in its own fields, as a URL or an Error does. */
function hidesContent(value: object): boolean {
  if (isPlainObject(value) || types.isMap(value)) return false;
  if (value instanceof Error || types.isNativeError(value)) return true;
  const hasMembers = Reflect.ownKeys(Object.getPrototypeOf(value) as object).length > 1;
  return Object.keys(value).length === 0 && (hasMembers || /#|private|\[native code]/i.test(String(value.constructor)));
}

function storableObject(value: object, path: string, depth: number): unknown {
  checkNesting(path, depth);
  if (Array.isArray(value)) return Array.from(value, (item) => storable(item ?? null, path, depth + 1));
  if (types.isDate(value) && Number.isNaN(value.getTime())) throw new InvalidInputError(path, value, "it is no date");
  if (types.isDate(value) || types.isRegExp(value) || types.isUint8Array(value)) return value;
  if ("_bsontype" in value && !Object.hasOwn(value, "_bsontype")) return value;
  if ("toBSON" in value && typeof value.toBSON === "function") return storable(value.toBSON(), path, depth + 1);
  if (!types.isMap(value) && (Symbol.iterator in value || types.isPromise(value))) {
    throw new InvalidInputError(path, value, "MongoDB cannot store it");
  }
  if (hidesContent(value))
    throw new InvalidInputError(path, value, "its content would be lost; give text or plain fields");
  const fields: Fields = {};
  const map = types.isMap(value) ? value : undefined;
  for (const name of map ? [...map.keys()] : Object.keys(value)) {
    const key = String(name);
    const item: unknown = map ? map.get(name) : (value as Fields)[key];
    checkKey(key);
    if (typeof item === "string") fields[key] = item;
    else if (item !== undefined) fields[key] = storable(item, `${path}.${key}`, depth + 1);
  }
  return fields;
}

/** `value` as MongoDB will hold it. Refuses what the driver would drop or change without a word. */
export function storable(value: unknown, path: string, depth: number = 0): unknown {
  if (typeof value === "object") return value === null ? null : storableObject(value, path, depth);
  const overflows = typeof value === "bigint" && BigInt.asIntN(64, value) !== value;
  if (overflows || typeof value === "function" || typeof value === "symbol") {
    throw new InvalidInputError(path, value, "MongoDB cannot store it");
  }
  return value;
}
