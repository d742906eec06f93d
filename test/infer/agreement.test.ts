// Types and values agree. Generated definitions run on a real server, and the values that come back are written out as
// source and compiled against their inferred types.
import mongoose from "mongoose";
import { defineLedger } from "typed-ledger";
import { expect, test } from "vitest";
import { z } from "zod";
import { editorOn } from "../support/compiler.js";
import { connect, randomFrom, SCALE, SEED } from "../support/ledger.js";

const { Schema, Types } = mongoose;
const ID = '"0123456789abcdef01234567"';

/** Each kind of field, with inputs that must compile and be accepted. */
const LEAVES = [
  ["String", '"a"'],
  ['"String"', '"a"'],
  ["Number", "1.5"],
  ["Boolean", "true"],
  ["Date", "new Date(5)", '"2026-01-01T00:00Z"'],
  ["Buffer", 'Buffer.from("a")', "new Uint8Array([1])"],
  ["BigInt", "5n", "2n ** 60n"],
  ["Schema.Types.ObjectId", `new Types.ObjectId(${ID})`, ID],
  ["Schema.Types.Decimal128", 'Types.Decimal128.fromString("1.5")'],
  ["Schema.Types.UUID", '"09190f70-3d30-11e5-8814-0f4df9a59c41"'],
  ["Schema.Types.Double", "2"],
  ["Schema.Types.Int32", "2"],
  ["Schema.Types.Mixed", '{ a: [1, "b"] }'],
];
const WHOLE = [
  ['{ type: String, enum: ["a", "b"] }', '"b"'],
  ["{ type: Number, enum: [1, 2], required: true }", "2"],
  ["{ type: String, default: process.env.NOT_SET }", "undefined"],
  ["{ type: String, default: null }", "undefined"],
  ["{ type: Date, default: Date.now }", "undefined"],
  ["{ type: [String], default: undefined }", "undefined", '["a"]'],
  ['{ type: String, required: [true, "Needed"], trim: true }', '" a "'],
  ["{ type: String, required: () => false }", "undefined"],
  ["{ type: Map, of: Number }", "{ a: 1 }", 'new Map([["a", 1]])'],
  ...(Schema.Types.Union ? [["{ type: Schema.Types.Union, of: [Number, String] }", '"a"', "1"]] : []),
];
const ZOD = [
  ["z.string().trim()", '" a "'],
  ["z.number().optional()", "undefined", "1"],
  ["z.boolean().default(true)", "undefined"],
  ['z.enum(["a", "b"]).nullable()', "null", '"a"'],
  ["z.date()", "new Date(5)"],
  ["z.bigint()", "5n", "2n ** 60n"],
  ['z.literal("a")', '"a"'],
  ["z.array(z.object({ a: z.number() }))", "[{ a: 1 }]"],
  ["z.tuple([z.string(), z.number()])", '["a", 1]'],
  ["z.record(z.string(), z.number())", "{ a: 1 }"],
  ["z.union([z.string(), z.number()])", "1"],
  ["z.json()", "{ a: [null] }"],
  ["z.string().transform((text) => text.length)", '"abc"'],
];

/** The shape of Mongoose's issue 13772: child schemas three deep, with timestamps, `required` and `default: []`. */
const DEEP = [
  `{ type: new Schema({ name: { type: String, required: true }, children: { default: [], required: true, type: [
    new Schema({ age: Number, toys: { type: [new Schema({ kind: { type: String, required: true } }, { timestamps: true })], default: [] } }, { timestamps: true }),
  ] } }, { timestamps: true }), required: true }`,
  '{ name: "a", children: [{ toys: [{ kind: "b" }] }] }',
];

function generate(random) {
  const pick = (list) => list[random(list.length)];
  const one = ([definition, ...inputs]) => [definition, pick(inputs)];
  const object = (fields) =>
    [0, 1].map((side) => `{ ${fields.map((field, index) => `f${index}: ${field[side]}`).join(", ")} }`);
  const leaf = (kind) => {
    const [type, input] = one(kind);
    return pick([
      [type, input],
      [type, "undefined"],
      [`{ type: ${type}, required: true }`, input],
      [`{ type: ${type}, default: () => (${kind[1]}) }`, "undefined"],
      [`[${type}]`, `[${input}]`],
      [`{ type: [${type}] }`, "undefined"],
    ]);
  };
  const nested = (depth) => {
    const [fields, input] = object([leaf(pick(LEAVES)), depth > 0 ? nested(depth - 1) : one(pick(WHOLE))]);
    return pick([
      [fields, input],
      [`[${fields}]`, `[${input}]`],
      [`{ type: ${fields}, required: true }`, input],
      [`{ type: Map, of: ${fields} }`, `{ key: ${input} }`],
    ]);
  };
  const meta = [0, 1].map(() => []);
  for (const [index, kind] of ZOD.entries()) one(kind).forEach((text, side) => meta[side].push(`m${index}: ${text}`));
  return {
    line: object([...LEAVES.map(leaf), ...WHOLE.map(one), nested(1), nested(2), DEEP]),
    journal: object([...LEAVES.map(leaf), nested(1), DEEP]),
    meta: meta.map((keys) => keys.join(", ")),
  };
}

/** Source for a value, whose type is as narrow as the value. */
function sourceOf(value) {
  if (typeof value === "bigint") return `${value}n`;
  if (value === null || typeof value !== "object") return String(JSON.stringify(value));
  if (Array.isArray(value)) return `[${value.map(sourceOf).join(", ")}]`;
  if (value instanceof Date || Buffer.isBuffer(value)) return `an<${value.constructor.name}>()`;
  if (value._bsontype) return `an<mongo.${value.constructor.name}>()`;
  expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
  return `{ ${Object.entries(value)
    .map(([key, each]) => `${JSON.stringify(key)}: ${sourceOf(each)}`)
    .join(",\n")} }`;
}

async function compareWith(seed) {
  const { line, journal, meta } = generate(randomFrom(seed));
  const program = (asConst) => `
    const Person = connection.model("Person", new Schema({ name: { type: String, required: true }, born: Date, tags: [String] }, { versionKey: false }));
    const person = await Person.create({ name: "A" });
    const { Book } = defineLedger({
      connection,
      refs: { Person },
      transaction: { ...${line[0]}, owner: { type: Schema.Types.ObjectId, ref: "Person" } }${asConst},
      journal: ${journal[0]}${asConst},
      meta: z.object({ ${meta[0]} }),
    });
    const book = new Book("Main");
    const entry = book.entry("Sale").set(${journal[1]})
      .debit("A", 1, { ${line[1].slice(1, -1)}, ${meta[1]}, owner: person._id })
      .credit("B", 1, { ${line[1].slice(1, -1)}, ${meta[1]} });
    const committed = (await entry.commit()).toObject();
    const values = {
      committed,
      rows: (await book.ledger({})).results,
      journal: await book.journal(committed._id),
      populated: (await book.ledger({}, ["owner", "_journal"])).results,
    };`;
  const scope = { connection: await connect(), defineLedger, Schema, Types, z };
  const values = await new Function(...Object.keys(scope), `return (async () => { ${program("")} return values; })()`)(
    ...Object.values(scope),
  );
  const { lines, ...stored } = values.journal;
  expect([values.committed, lines]).toEqual([stored, values.rows]);

  const text = `import { type Connection, type mongo, Schema, Types } from "mongoose"; import { z } from "zod"; import { defineLedger } from "typed-ledger";
    declare const connection: Connection; declare function an<T>(): T;
    ${program(" as const")}
    export const found: typeof values = ${sourceOf(values)};
    // @ts-expect-error The types are not so loose that anything passes.
    export const wrong: typeof values.rows = ${sourceOf([{ ...values.rows[0], f13: "c" }]).replaceAll("\n", " ")};`;
  expect(editorOn({ "agreement.ts": text }, { mongoose: process.env.MONGOOSE, types: ["node"] }).errors()).toEqual([]);
}

const [first, ...others] = Array.from({ length: 3 * SCALE }, (_, index) => SEED + 7919 * index);
test.each([first])("with seed %i", compareWith);
test.each(others)("with seed %i", { tags: "long" }, compareWith);
