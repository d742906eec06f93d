import fc from "fast-check";
import { mongo, Schema, Types } from "mongoose";
import { defineLedger, DefinitionError, TransactionError } from "typed-ledger";
import { expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { connect, errorOf, move, open, SEED } from "../support/ledger.js";

const firstRow = async (book, query = {}, options) => (await book.ledger(query, options)).results[0];

test("custom fields are cast, defaulted, set and validated by Mongoose", async () => {
  const { book, stored } = await open({
    transaction: {
      channel: { type: String, enum: ["web", "pos"], required: true, lowercase: true },
      count: { type: Number, default: 7 },
      code: {
        type: String,
        validate: { validator: async (value) => value !== "taken", message: "Code {VALUE} is taken" },
      },
      side: {
        type: String,
        default() {
          return this.debit ? "left" : "right";
        },
      },
    },
  });
  await move(book, 1, { channel: "WEB", code: 5 }).commit();
  expect((await book.ledger({ channel: "Web", count: "7" })).results).toMatchObject([
    { channel: "web", count: 7, code: "5", side: "left" },
    { side: "right" },
  ]);
  for (const [extras, text] of [
    [{}, "Path `channel` is required"],
    [{ channel: "fax" }, "`fax` is not a valid enum value"],
    [{ channel: "web", count: "many" }, 'Cast to Number failed for value "many"'],
    [{ channel: "web", code: "taken" }, "Code taken is taken"],
  ]) {
    const error = await errorOf(move(book, 1, extras).commit());
    expect(error).toBeInstanceOf(TransactionError);
    expect(error.message).toContain("Failure to save journal: Medici_Transaction validation failed");
    expect(error.message).toContain(text);
    expect(error.cause.name).toBe("ValidationError");
  }
  expect(await stored()).toEqual([1, 2]);
});

test("simple fields come out the same with a Mongoose document and without", { tags: "long" }, async () => {
  const fields = {
    text: { type: String, maxLength: 5, match: /^[^z]*$/ },
    kind: { type: String, enum: ["a", "1"], default: "a" },
    count: { type: Number, min: 0, required: true },
    flag: Boolean,
    due: Date,
    id: Schema.Types.ObjectId,
  };
  const connection = await connect();
  const quick = new (defineLedger({ connection, transaction: fields }).Book)("Quick");
  const slow = new (defineLedger({
    connection,
    transaction: { ...fields, other: { type: String, validate: () => true } },
  }).Book)("Slow");
  const outcome = (book, extras) =>
    move(book, 1, extras)
      .commit()
      .then(
        async ({ _id }) =>
          Object.entries(await firstRow(book, { _journal: _id }))
            .filter(([key]) => key in fields)
            .sort(),
        (error) => error.message,
      );
  const id = new Types.ObjectId();
  const any = fc.constantFrom(
    "a",
    "1",
    "",
    "z",
    "longer",
    1,
    0,
    -1,
    NaN,
    true,
    null,
    new Date(5),
    id,
    String(id),
    [1],
    { a: 1 },
  );
  const likely = (...values) => fc.oneof({ weight: 6, arbitrary: fc.constantFrom(...values) }, any);
  const extras = fc.record(
    {
      text: likely("a", 1),
      kind: likely(1, "a"),
      count: likely(1, "2"),
      flag: likely("yes", 0),
      due: likely(5, "2026"),
      id: likely(id, String(id)),
    },
    { requiredKeys: ["count"], noNullPrototype: true },
  );
  await fc.assert(
    fc.asyncProperty(
      extras,
      async (given) => void expect(await outcome(quick, given)).toEqual(await outcome(slow, given)),
    ),
    { seed: SEED, numRuns: 150 },
  );
});

test("rows hold what their types say", async () => {
  const { book } = await open({
    transaction: {
      tags: [String],
      items: [new Schema({ sku: String, parts: [{ code: String }] })],
      noId: [{ _id: false, sku: String }],
      payment: { type: { type: String }, last4: String },
      unused: { city: String },
      grid: [[Number]],
      rates: { type: Map, of: Number },
      mixed: {},
      uuid: Schema.Types.UUID,
      buffer: Buffer,
      big: BigInt,
      huge: BigInt,
      double: Schema.Types.Double,
      decimal: Schema.Types.Decimal128,
    },
  });
  const uuid = "09190f70-3d30-11e5-8814-0f4df9a59c41";
  const given = {
    items: [{ sku: "a", parts: [{ code: "b" }] }],
    noId: [{ sku: "c" }],
    payment: { type: "card" },
    grid: [["1"]],
    rates: new Map([["a", 1]]),
    mixed: {},
  };
  await move(book, 1, {
    ...given,
    uuid,
    buffer: Buffer.from("hi"),
    big: 5n,
    huge: 2n ** 60n,
    double: 2,
    decimal: "1.50",
  }).commit();
  const row = await firstRow(book, {
    uuid,
    buffer: Buffer.from("hi"),
    big: 5n,
    "items.sku": "a",
    "payment.type": "card",
    "rates.a": "1",
    "mixed.a": null,
    decimal: "1.5",
  });
  const _id = expect.any(Types.ObjectId);
  const { tags, items, noId, payment, grid, rates, mixed, big, double } = row;
  expect({ tags, items, noId, payment, grid, rates, mixed, big, double }).toStrictEqual({
    ...given,
    tags: [],
    items: [{ sku: "a", parts: [{ code: "b", _id }], _id }],
    grid: [[1]],
    rates: { a: 1 },
    big: 5,
    double: 2,
  });
  expect([row.uuid, row.buffer, row.huge, row.decimal].map((value) => value.constructor)).toEqual([
    mongo.UUID,
    mongo.Binary,
    mongo.Long,
    Types.Decimal128,
  ]);
  expect([String(row.uuid), row.buffer.toString(), "unused" in row]).toEqual([uuid, "hi", false]);

  await expect(move(book, 1, { payment: { lsat4: "1" } }).commit()).rejects.toThrow('"payment.lsat4"');
  await expect(move(book, 1, { items: [{ parts: [{ cdoe: "1" }] }] }).commit()).rejects.toThrow('"items.parts.cdoe"');
  await expect(book.balance({ "payment.lsat4": "1" })).rejects.toThrow('"payment.lsat4"');
});

test("meta is zod's output, and undeclared keys are refused in writes and queries", async () => {
  const { book, stored } = await open({
    meta: z.object({
      client: z.string().trim().optional(),
      tier: z.string().default("basic"),
      size: z.coerce.number().optional(),
      place: z.object({ city: z.string() }).optional(),
      code: z
        .string()
        .refine(async (code) => code !== "taken")
        .optional(),
    }),
  });
  await move(book, 1, { client: " Acme ", size: "3", place: { city: "Oslo" } }).commit();
  expect((await firstRow(book, { client: "Acme ", size: { $gt: "2" }, "place.city": "Oslo" })).meta).toStrictEqual({
    client: "Acme",
    tier: "basic",
    size: 3,
    place: { city: "Oslo" },
  });
  await expect(move(book, 1, { client: 5 }).commit()).rejects.toThrow(/meta\.client 5: .*expected string/);
  await expect(move(book, 1, { code: "taken" }).commit()).rejects.toThrow('meta.code "taken"');
  await expect(move(book, 1, { clinet: "a" }).commit()).rejects.toThrow('"clinet"');
  await expect(move(book, 1, { place: { city: "a", ctiy: "b" } }).commit()).rejects.toThrow('"place.ctiy"');
  await expect(book.balance({ clinet: "a" })).rejects.toThrow('"clinet"');
  await expect(book.ledger({ meta: { clinet: "a" } })).rejects.toThrow('"clinet"');
  await expect(book.ledger({ "place.ctiy": "a" })).rejects.toThrow('"place.ctiy"');
  expect(await stored()).toEqual([1, 2]);
});

test.each([
  ["zod", z.looseObject({ client: z.string().optional() })],
  ["zod/mini", mini.looseObject({ client: mini.optional(mini.string()) })],
])("a loose schema from %s takes other keys, but no core field", async (_, meta) => {
  const { book } = await open({ meta });
  await move(book, 1, { other: 1 }).commit();
  expect((await book.balance({ other: 1 })).notes).toBe(2);
  await expect(move(book, 1, { client: 1 }).commit()).rejects.toThrow("meta.client");
  expect(() => move(book, 1, { credit: 1 })).toThrow('"credit"');
});

test("refs filter and populate, from refs or from the connection", async () => {
  const connection = await connect();
  const Person = connection.model("Person", new Schema({ name: String }));
  const Shop = (await connect()).model("Shop", new Schema({ name: String }));
  const ref = (name) => ({ type: Schema.Types.ObjectId, ref: name });
  const { Book, mongoTransaction } = defineLedger({
    connection,
    prefix: "shop",
    refs: { Shop },
    transaction: {
      _person: ref("Person"),
      _all: [ref("Person")],
      _shop: ref("Shop"),
      _lost: ref("Lost"),
      note: String,
    },
  });
  const book = new Book("Main");
  const [person, shop] = [await Person.create({ name: "Buyer" }), await Shop.create({ name: "Branch" })];
  const journal = await move(book, 1, {
    _person: person,
    _all: [String(person._id), new Types.ObjectId()],
    _shop: shop._id,
  }).commit();
  expect((await firstRow(book, { _all: String(person._id) }))._person).toEqual(person._id);
  const row = await mongoTransaction((session) =>
    firstRow(book, { _person: String(person._id) }, { session, populate: ["_person", "_all", "_shop", "_journal"] }),
  );
  expect([row._person, row._all, row._shop, row._journal]).toStrictEqual([
    person.toObject(),
    [person.toObject()],
    shop.toObject(),
    journal.toObject(),
  ]);
  await person.deleteOne();
  expect((await firstRow(book, {}, ["_person"]))._person).toBeNull();
  await expect(book.ledger({}, ["note"])).rejects.toThrow(/"note".*no ref/);
  await expect(book.ledger({}, ["_lost"])).rejects.toThrow(/Lost is neither/);
  await expect(book.balance({ _person: "nonsense" })).rejects.toThrow('_person "nonsense"');
});

test("journal fields are set, or assigned as in Medici, and validated", async () => {
  const { book, journals } = await open({
    journal: { invoice: { type: String, required: true }, pages: { type: Number, default: 1 } },
  });
  expect(await move(book).set({ invoice: 1 }).commit()).toMatchObject({ invoice: "1", pages: 1 });
  const entry = move(book);
  await expect(entry.commit()).rejects.toThrow("Path `invoice` is required");
  entry.journal.invoice = "2";
  await entry.commit();
  expect(await journals.distinct("invoice")).toEqual(["1", "2"]);
  expect(() => entry.set({ memo: "Other" })).toThrow('"memo"');
});

test("a whole Schema brings its indexes, hooks and validators, to books already made", async () => {
  const { book, setTransactionSchema, db } = await open();
  await move(book, 1, { level: 1 }).commit();
  const schema = new Schema({ credit: { type: Number, max: 100 }, level: Number, stamp: String })
    .index({ level: 1 })
    .index({ _journal: 1 });
  schema.pre("validate", function () {
    this.stamp = this.accounts;
  });
  await setTransactionSchema(schema, "own_lines").setJournalSchema({ invoice: String }).initModels();
  await move(book, 2, { level: "2" }).set({ invoice: "1" }).commit();
  await expect(move(book, 101).commit()).rejects.toThrow("more than maximum");
  expect(await db.collection("own_lines").findOne()).toMatchObject({ level: 2, stamp: "Assets:Cash" });
  expect(await db.collection("own_lines").indexExists(["level_1", "numbered"])).toBe(true);
  expect((await book.balance({ account: "Income" })).balance).toBe(2);
  expect(schema.path("book")).toBeUndefined();
});

test("a reversal copies stored values: no setter runs twice, and no newer rule applies", async () => {
  const { book, setTransactionSchema } = await open({
    transaction: { fee: { type: Number, set: (fee) => fee * 100 } },
  });
  const journal = await move(book, 1, { fee: 2, old: true }).commit();
  setTransactionSchema(
    { fee: { type: Number, set: (fee) => fee * 100 }, channel: { type: String, required: true } },
    undefined,
    { meta: z.object({}) },
  );
  expect(await firstRow(book, { _journal: (await journal.void())._id })).toMatchObject({
    fee: 200,
    meta: { old: true },
  });
});

test("ledgers share no state, and defining one again is harmless", async () => {
  const { book, connection, db } = await open({ transaction: { note: String } });
  const [again, other] = [{}, { prefix: "other" }].map(
    (keys) => new (defineLedger({ connection, ...keys }).Book)("Main"),
  );
  for (const each of [book, again, other]) await move(each, 1, { note: "a" }).commit();
  expect((await book.ledger({ account: "Income" })).results.map((row) => row.note ?? row.meta).sort()).toEqual([
    { note: "a" },
    "a",
  ]);
  expect(await db.collection("other_transactions").countDocuments()).toBe(2);
  expect(connection.modelNames()).toEqual(
    expect.arrayContaining(["Medici_Transaction", "Medici_Journal", "Medici_Lock", "Other_Transaction"]),
  );
});

test.each([
  [{ transacton: {} }, "transacton"],
  [{ prefix: "a$b" }, "a$b"],
  [{ connection: {} }, "connection"],
  [{ transaction: { credit: Number } }, "credit"],
  [{ transaction: { _seq: Number } }, "_seq"],
  [{ transaction: { account: String } }, "account"],
  [{ transaction: { odd: "Nonsense" } }, "odd"],
  [{ journal: { memo: String } }, "memo"],
  [{ meta: z.string() }, "meta"],
  [{ meta: z.object({ debit: z.number() }) }, "debit"],
  [{ meta: z.object({ note: z.string() }), transaction: { note: String } }, "note"],
  [{ refs: { Person: {} } }, "Person"],
  [{ amounts: "float" }, "float"],
  [{ currencies: { USD: 1.5 } }, "USD"],
  [{ currencies: { USD: 2 }, transaction: { currency: String } }, "currency"],
  [{ accounts: { A: { type: "asset", min: 2, max: "1" } } }, '"A" has its min 2 above its max 1'],
  [{ accounts: { A: { type: "aset" } } }, "aset"],
  [{ accounts: { A: { type: "asset", minimum: 0 } } }, "minimum"],
  [{ accounts: { A: { type: "asset", min: "low" } } }, "low"],
  [{ accounts: { "A:x*": { type: "asset" } } }, "A:x*"],
  [{ accounts: { "A:*": { type: "asset", min: 0 }, "*:B": { type: "asset" } } }, '"*:B" overlaps "A:*"'],
])("bad definition %# is refused by name", async (definition, culprit) => {
  const error = await errorOf(() => defineLedger(definition));
  expect(error).toBeInstanceOf(DefinitionError);
  expect(error.message).toContain(culprit);
});
