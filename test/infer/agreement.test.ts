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
  ['{ type: [Number], index: "2dsphere" }', "undefined", "[1, 2]"],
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
  ["z.string().optional().transform((text) => text?.length)", "undefined", '"abc"'],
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
  const zod = (kind) => {
    const [schema, input] = one(kind);
    return pick([
      [schema, input],
      [`{ type: ${schema}, index: false }`, input],
      [`{ type: ${schema}, n: Number }`, `{ type: ${input} }`],
      [`[{ type: ${schema} }]`, `[{ type: ${input} }]`],
      [`{ inner: ${schema} }`, `{ inner: ${input} }`],
      [`[{ inner: ${schema} }]`, `[{ inner: ${input} }]`],
    ]);
  };
  const named = (letter, fields) => fields.map((field, index) => [letter + index, ...field]);
  const all = {
    line: named("f", [...LEAVES.map(leaf), ...WHOLE.map(one), nested(1), nested(2), DEEP, ...ZOD.map(zod)]),
    journal: named("j", [...LEAVES.map(leaf), nested(1), DEEP, zod(pick(ZOD))]),
    meta: named("m", ZOD.map(one)),
  };
  // An older definition lacks a third of the fields, and always one that is required.
  const isOld = ([name]) => name !== "f14" && random(3) > 0;
  const older = Object.fromEntries(Object.entries(all).map(([home, fields]) => [home, fields.filter(isOld)]));
  const addedLater = Object.entries(all).flatMap(([home, fields]) =>
    fields
      .filter((field) => !older[home].includes(field))
      .map(([name]) => (home === "journal" ? "_journal." : "") + name),
  );
  return { all, older, addedLater };
}

/** The source of a ledger with these fields, and of a function that makes an entry with all of them. */
function ledgerWith(name, { line, journal, meta }, more, asConst) {
  const [declared, given] = [1, 2].map(
    (side) => (fields) => fields.map((field) => `${field[0]}: ${field[side]}`).join(", "),
  );
  const extras = given([...line, ...meta]);
  return `
    const ${name} = new (defineLedger({
      connection,
      refs: { Person },
      transaction: { ${declared(line)}, owner: { type: Schema.Types.ObjectId, ref: "Person" },
        byRole: { type: Map, of: { type: Schema.Types.ObjectId, ref: "Person" } } }${asConst},
      journal: { ${declared(journal)} }${asConst},
      meta: z.object({ ${declared(meta)} }),
      ${more}
    }).Book)("Main");
    const ${name}Entry = () => ${name}.entry("Sale").set({ ${given(journal)} })
      .debit("A", 2, { ${extras}, owner: person._id, byRole: { payer: person._id } })
      .credit("B", 2, { ${extras} });`;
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

/** Every read that returns custom fields or meta, and every write that does. */
const READS = `
  const feed = book.watch()[Symbol.asyncIterator]();
  const [oldSale, oldHold] = [await oldEntry().commit(), await oldEntry().hold()];
  const [sale, hold] = [await bookEntry().commit(), await bookEntry().hold()];
  const watched = [await feed.next(), await feed.next()].flatMap((step) => (step.done ? [] : [step.value]));
  await feed.return?.();
  const streamed = (await book.page({ account: "None" }, { limit: 1 })).results;
  for await (const row of book.stream({})) streamed.push(row);
  const [yes, no] = [Date.now() > 0, Date.now() < 0];
  const values = {
    committed: sale.toObject(),
    unsaved: bookEntry().transactions,
    hold,
    watched,
    streamed,
    rows: (await book.ledger({})).results,
    page: await book.page({}, { limit: 9 }),
    statement: await book.statement({ account: "A" }),
    journal: await book.journal(sale._id),
    journals: await book.journals({}, { limit: 9, populate: ["owner"] }),
    populated: (await book.ledger({}, ["owner", "_journal", "byRole.$*"])).results,
    perhaps: (await book.ledger({}, { populate: no ? ["owner"] : [] })).results,
    groups: await book.balances({}, { by: ["f13", "f14", yes ? "m0" : "m2", "owner"], populate: ["owner"] }),
    holds: await book.holds({}, { limit: 9 }),
    listed: await book.listHolds(),
    found: await book.findHold(oldHold._id),
    adjusted: await book.adjustHold(oldHold._id, { amount: 1 }),
    copies: [await book.capture(oldHold._id), await book.refund(oldSale._id, { amount: 1 })].map((each) => each.toObject()),
  };`;

async function compareWith(seed) {
  const { all, older, addedLater } = generate(randomFrom(seed));
  const program = (asConst) => `
    const Person = connection.model("Person", new Schema({ name: { type: String, required: true }, born: Date, tags: [String] }, { versionKey: false }));
    const person = await Person.create({ name: "A" });
    ${ledgerWith("old", older, "", asConst)}
    ${ledgerWith("unaware", all, "", asConst)}
    ${ledgerWith("book", all, `addedLater: ${JSON.stringify(addedLater)}`, asConst)}
    ${READS}`;
  const scope = { connection: await connect(), defineLedger, Schema, Types, z };
  const run = new Function(
    ...Object.keys(scope),
    `return (async () => { ${program("")} return { values, book, unaware }; })()`,
  );
  const { values, book, unaware } = await run(...Object.values(scope));
  const { lines, ...stored } = values.journal;
  expect([values.committed, lines.length]).toEqual([stored, 2]);
  expect(values.rows).toEqual(expect.arrayContaining(lines));
  // The check at run time agrees with the compiler's below.
  const mismatchesIn = async (each) => (await each.verify({ fields: true })).problems.map(({ field }) => field);
  expect(await mismatchesIn(book)).toEqual([]);
  expect(await mismatchesIn(unaware)).toContain("f14");

  const oneLine = (value) => sourceOf(value).replaceAll("\n", " ");
  const text = `import { type Connection, type mongo, Schema, Types } from "mongoose"; import { z } from "zod"; import { defineLedger } from "typed-ledger";
    declare const connection: Connection; declare function an<T>(): T;
    ${program(" as const")}
    export const found: typeof values = ${sourceOf(values)};
    // @ts-expect-error The types are not so loose that anything passes.
    export const wrong: typeof values.rows = ${oneLine([{ ...lines[0], f13: "c" }])};
    const { results } = await unaware.ledger({});
    export const fresh: typeof results = ${sourceOf(lines)};
    // @ts-expect-error Without addedLater, the old lines contradict their type.
    export const stale: typeof results = ${oneLine(values.rows)};`;
  expect(editorOn({ "agreement.ts": text }, { mongoose: process.env.MONGOOSE, types: ["node"] }).errors()).toEqual([]);
}

const [first, ...others] = Array.from({ length: 3 * SCALE }, (_, index) => SEED + 7919 * index);
test.each([first])("with seed %i", compareWith);
test.each(others)("with seed %i", { tags: "long" }, compareWith);
