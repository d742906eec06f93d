// `error.issues`, and what the ledger says of a definition that will not work as its author expects.
import mongoose from "mongoose";
import { defineLedger } from "typed-ledger";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { connect, errorOf, move, open, warningsOf } from "../support/ledger.js";

const { Schema } = mongoose;
const issuesOf = async (work) => (await errorOf(work)).issues.map(({ path, line }) => [line, ...path]);

describe("the issues of a failed validation", () => {
  const DEFINITION = {
    transaction: {
      c: { type: String, enum: ["web"], alias: "channel" },
      place: { zip: { type: Number } },
      items: [new Schema({ q: { type: Number, min: 1, alias: "qty" } })],
      card: new Schema({ last4: { type: String, required: true } }),
      rates: { type: Map, of: { type: Number, min: 0 } },
    },
    journal: { i: { type: String, required: true, alias: "invoice", maxLength: 3 } },
    meta: z.object({ tags: z.array(z.object({ name: z.string() })).optional() }),
  };

  test("name every bad value of every line and of the journal, as the caller wrote it", async () => {
    const { book, stored } = await open(DEFINITION);
    const entry = book
      .entry("Sale")
      .set({ invoice: "too long" })
      .debit("Cash", 2, { channel: "fax", "place.zip": "a" })
      .credit("Sales", 1)
      .credit("Sales", 1, { tags: [{ name: 1 }], items: [{ qty: 1 }, { qty: 0 }], card: {}, rates: { 1: -1 } });
    expect(new Set(await issuesOf(entry.commit()))).toEqual(
      new Set([
        [0, "channel"],
        [0, "place", "zip"],
        [2, "tags", 0, "name"],
        [2, "items", 1, "qty"],
        [2, "card", "last4"],
        [2, "rates", "1"],
        [undefined, "invoice"],
      ]),
    );
    expect((await errorOf(move(book).commit())).issues).toStrictEqual([
      { path: ["i"], message: "Path `i` is required." },
    ]);
    expect(await stored()).toEqual([0, 0]);
  });

  test("are there for replaced fields too, with and without a key", async () => {
    const { book } = await open(DEFINITION);
    const { _id } = await move(book, 5).set({ invoice: "1" }).commit();
    expect(await issuesOf(book.void(_id, "", { set: { invoice: "too long" }, extras: { channel: "fax" } }))).toEqual([
      [undefined, "invoice"],
      [0, "channel"],
      [1, "channel"],
    ]);
    for (const idempotencyKey of [undefined, "key"])
      expect(await issuesOf(book.refund(_id, { amount: 1, extras: { tags: 1 }, idempotencyKey }))).toContainEqual([
        0,
        "tags",
      ]);
  });

  test("name a single value that was given for a nested path", async () => {
    const { book } = await open({ transaction: { place: { zip: { type: String, default: "" } } } });
    expect((await issuesOf(move(book, 1, { place: "Berlin" }).commit()))[0]).toEqual([0, "place"]);
  });

  test("have no path if the app's code throws, and an error of another cause has none", async () => {
    const fail = () => Promise.reject(new Error("Down"));
    const { book } = await open({ meta: z.object({}).refine(fail) });
    expect((await errorOf(move(book).commit())).issues[0]).toEqual({ path: [], message: "Down", line: 0 });
    expect("issues" in (await errorOf(book.entry("Half").debit("Cash", 1).commit()))).toBe(false);
  });
});

describe("a definition", () => {
  const warningsFor = async (definition) => {
    const connection = await connect();
    return warningsOf(() => defineLedger({ connection, ...definition }));
  };
  const withVirtual = () => {
    const schema = new Schema({ first: String });
    schema.virtual("full").get(() => "");
    return schema;
  };
  const withGetter = () => {
    const schema = new Schema({ fee: Number });
    schema.path("fee").get((n) => n / 100);
    return schema;
  };

  test.each([
    [{ transaction: { channel: { type: String, enum: ["web"], default: "fax" } } }, /^FIELD_DEFAULT.*"channel".*"fax"/],
    [{ journal: { a: [{ n: { type: Number, default: "many" } }] } }, /^FIELD_DEFAULT.*"a\.n".*"many" is no Number/],
    [{ transaction: { tags: { type: [String], enum: ["a"], default: ["a", "b"] } } }, /^FIELD_DEFAULT.*"tags".*"b"/],
    [{ transaction: { a: { type: z.enum(["x"]), default: "q" } } }, /^FIELD_DEFAULT.*"a".*"q"/],
    [{ transaction: { fee: { type: Number, get: (n) => n / 100 } } }, /^SCHEMA_FEATURE.*getter.*"fee"/],
    [{ transaction: withGetter() }, /^SCHEMA_FEATURE.*getter.*"fee"/],
    [{ transaction: withVirtual() }, /^SCHEMA_FEATURE.*virtual "full"/],
    [{ transaction: { name: withVirtual() } }, /^SCHEMA_FEATURE.*virtual "name\.full"/],
    [{ journal: new Schema({}).discriminator("sale", new Schema({ a: String })) }, /^SCHEMA_FEATURE.*discriminators/],
    [{ transaction: { a: { $type: String } } }, /^SCHEMA_FEATURE.*"a\.\$type".*typeKey/],
    [{ meta: z.object({ account: z.string() }) }, /^META_KEY.*meta: \{ account: … \}/],
    [{ meta: z.object({ page: z.number() }) }, /^META_KEY.*meta: \{ page: … \}/],
  ])("warns, case %#", async (definition, pattern) => {
    expect(await warningsFor(definition)).toEqual([expect.stringMatching(pattern)]);
  });

  test("that is sound gives no warning", async () => {
    const transaction = {
      tidied: { type: String, enum: ["a"], lowercase: true, default: "A", alias: "t" },
      set: { type: Number, set: (text) => text.length, default: "abc" },
      when: { type: Date, default: Date.now },
      none: { type: String, enum: ["a"], default: null },
      uuid: Schema.Types.UUID,
      ref: { type: Schema.Types.ObjectId, ref: "Person", select: false },
      map: { type: Map, of: Number, default: { a: 1 } },
      list: { type: [{ a: String }], default: [{ a: "a" }] },
      child: new Schema({ a: { $type: String } }, { typeKey: "$type", timestamps: true }),
      email: z.email(),
    };
    expect(await warningsFor({ transaction })).toEqual([]);
  });

  test("is refused by name for a typeKey on the whole, and for a name in addedLater that it lacks", async () => {
    const connection = await connect();
    const refusalOf = (definition) => errorOf(() => defineLedger({ connection, ...definition }));
    expect(await refusalOf({ transaction: new Schema({}, { typeKey: "$type" }) })).toMatchObject({
      name: "DefinitionError",
      field: "typeKey",
    });
    const sound = {
      transaction: { place: { zip: String }, card: z.object({ last4: z.string() }) },
      journal: { invoice: String },
      meta: z.object({ client: z.string() }),
    };
    defineLedger({ connection, ...sound, addedLater: ["place.zip", "card.last4", "client", "_journal.invoice"] });
    for (const value of ["invoice", "place.city", "card.cvc", "client.id", "credit", "_journal.client"])
      expect(await refusalOf({ ...sound, addedLater: [value] })).toMatchObject({ name: "DefinitionError", value });
    expect((await refusalOf({ addedLater: "client" })).name).toBe("DefinitionError");
  });
});

test("discriminators in a subdocument are cast, validated and queried by their own fields", async () => {
  const payment = () =>
    new Schema({}, { discriminatorKey: "kind", _id: false })
      .discriminator("card", new Schema({ last4: { type: String, required: true }, until: Date }, { _id: false }))
      .discriminator("bank", new Schema({ iban: { type: String, uppercase: true } }, { _id: false }));
  const { book } = await open({ timeZone: "Asia/Kolkata", transaction: { paid: payment(), tries: [payment()] } });
  const extras = {
    paid: { kind: "card", last4: 1234, until: "2026-01-01T05:30" },
    tries: [{ kind: "bank", iban: "de1" }],
  };
  const { _id } = await move(book, 1, extras).commit();
  expect((await book.journal(_id)).lines[0]).toMatchObject({
    paid: { kind: "card", last4: "1234", until: new Date("2026-01-01T00:00Z") },
    tries: [{ kind: "bank", iban: "DE1" }],
  });
  expect((await book.balance({ "paid.last4": 1234, "tries.iban": "de1" })).notes).toBe(2);
  expect((await issuesOf(move(book, 1, { paid: { kind: "card" } }).commit()))[0]).toEqual([0, "paid", "last4"]);
  expect((await errorOf(move(book, 1, { paid: { kind: "bank", last4: "1" } }).commit())).value).toBe("paid.last4");
  expect((await book.verify({ fields: true })).problems).toEqual([]);
});
