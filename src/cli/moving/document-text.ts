// Turns a stored document into JSON and back, byte for byte.
//
// Nearly every document is written as Extended JSON, which people can read. One that Extended JSON or a JavaScript object
// would change is written as its BSON, in base64. That is so if it has a key such as "$date", or keys such as "7" out of order.
import mongoose, { type mongo } from "mongoose";
import { type Fields, isPlainObject } from "../../internal.js";

const { BSON } = mongoose.mongo;
const AS_STORED = { promoteValues: false, promoteLongs: false, bsonRegExp: true } as const;
/** Extended JSON can be several times as long as BSON, where base64 is a third longer. */
const MOST_BYTES_AS_JSON = 2 ** 21;
const [DOCUMENT, ARRAY] = [3, 4];

/** A document for the driver. A `Map` keeps any keys, in any order. */
export type Exact = Fields | Map<string, unknown>;

class NeedsBson extends Error {}

/** Extended JSON takes every binary of subtype 4 for a UUID, and has one spelling for all the decimals that are NaN. */
function isIrregular(type: string | undefined, value: unknown): boolean {
  if (type === "Binary") return (value as mongo.Binary).sub_type === 4 && (value as mongo.Binary).length() !== 16;
  return type === "Decimal128" && ((value as mongo.Decimal128).bytes[15]! & 0x60) === 0x60;
}

function extended(value: unknown): unknown {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return value;
  if (Array.isArray(value)) return value.map(extended);
  if (isPlainObject(value)) {
    const fields: Fields = {};
    for (const key in value) {
      if (key.startsWith("$") || key === "__proto__") throw new NeedsBson();
      fields[key] = extended(value[key]);
    }
    return fields;
  }
  const type = value instanceof Date ? "Date" : (value as { _bsontype?: string } | undefined)?._bsontype;
  const number = type === "Int32" || type === "Double" ? (value as mongo.Double).value : NaN;
  // A whole number is read back as an integer.
  if (Number.isFinite(number) && Number.isInteger(number) === (type === "Int32")) return number;
  if (type === "ObjectId") return { $oid: (value as mongo.ObjectId).toHexString() };
  if (!["Date", "Double", "Long", "Decimal128", "Binary"].includes(type!)) throw new NeedsBson();
  if (isIrregular(type, value)) throw new NeedsBson();
  const text = type === "Date" ? (value as Date).toISOString() : "";
  return /^\d/.test(text) ? { $date: text } : BSON.EJSON.serialize(value, { relaxed: false });
}

export function isSame(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

export function bsonOf(document: Exact): Uint8Array {
  return BSON.serialize(document);
}

/** The value of one element of a document, which is read as the only field of another. */
function valueOf(type: number, bytes: Uint8Array): unknown {
  if (type === DOCUMENT) return mapOf(bytes);
  if (type === ARRAY) return [...mapOf(bytes).values()];
  const alone = Buffer.concat([Buffer.from([0, 0, 0, 0, type, "v".charCodeAt(0), 0]), bytes, Buffer.alloc(1)]);
  alone.writeInt32LE(alone.length);
  return BSON.deserialize(alone, AS_STORED).v;
}

function mapOf(bson: Uint8Array): Map<string, unknown> {
  const elements = [...BSON.onDemand.parseToElements(bson)];
  return new Map(
    elements.map(([type, nameAt, nameLength, at, length]) => [
      Buffer.from(bson.subarray(nameAt, nameAt + nameLength)).toString(),
      valueOf(type, bson.subarray(at, at + length)),
    ]),
  );
}

/** What `make` gives, unless it throws. */
function attempt<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch {
    return undefined;
  }
}

/** A JSON object, or a string of base64. It is nothing if the driver could not store the document again as it is. */
export function jsonOf(bson: Uint8Array): unknown {
  const asJson = (): unknown => {
    const document = BSON.deserialize(bson, AS_STORED);
    return isSame(bsonOf(document), bson) ? extended(document) : undefined;
  };
  const asBase64 = (): unknown =>
    isSame(bsonOf(mapOf(bson)), bson) ? Buffer.from(bson).toString("base64") : undefined;
  return (bson.length <= MOST_BYTES_AS_JSON ? attempt(asJson) : undefined) ?? attempt(asBase64);
}

/** The document that the JSON text of `jsonOf` stands for. */
export function documentIn(text: string): Exact {
  const parsed: unknown = BSON.EJSON.parse(text, { relaxed: false });
  if (typeof parsed === "string") return mapOf(Buffer.from(parsed, "base64"));
  if (isPlainObject(parsed)) return parsed;
  throw new Error("it holds no document");
}

export function fieldOf(document: Exact, name: string): unknown {
  return document instanceof Map ? document.get(name) : document[name];
}

/** The `_id` of a stored document, which is its first field, as text for a message. */
export function idIn(bson: Uint8Array): string {
  const [[type, , , at, length]] = BSON.onDemand.parseToElements(bson) as [mongo.BSON.OnDemand["BSONElement"]];
  return String(valueOf(type, bson.subarray(at, at + length)));
}
