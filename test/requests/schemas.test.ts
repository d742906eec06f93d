// `schemasOf` gives the ledger's own rules as zod schemas.
import { Ajv2020 } from "ajv/dist/2020.js";
import fc from "fast-check";
import mongoose from "mongoose";
import { defineLedger } from "typed-ledger";
import { schemasOf } from "typed-ledger/zod";
import { expect, test } from "vitest";
import { z } from "zod";
import { MONGOOSE_KINDS, MONGOOSE_PLACES, ZOD_KINDS, ZOD_PLACES } from "../support/field-kinds.js";
import { connect, errorOf, open, outcomeOf, SCALE, SEED } from "../support/ledger.js";

const asJson = (value) =>
  JSON.parse(JSON.stringify(value, (_, each) => (typeof each === "bigint" ? String(each) : each)));
const jsonSchemaOf = (schema) => z.toJSONSchema(schema, { io: "input" });
const CHART = { Bank: { type: "asset" }, "Wallets:*": { type: "liability" } };

/** Values that fit no field, or that a commit treats specially. */
const ODD_KEYS = ["other", "$gt", "a.b", "", "credit", "_seq", "__proto__", "constructor", "f0.x", "f0.y", "nul\0"];
const odd = fc.oneof(
  fc.constantFrom(null, "", "2026-02-30", {}, [], [null], { $ne: 1 }, { y: 1 }),
  fc.jsonValue({ maxDepth: 2 }),
);

const fieldFrom = (kinds, places, homes) =>
  fc.record({
    kind: fc.constantFrom(...Object.values(kinds)),
    place: fc.constantFrom(...Object.values(places)),
    home: fc.constantFrom(...homes),
    isRequired: fc.boolean(),
  });
const fields = fc.array(
  fc.oneof(
    fieldFrom(MONGOOSE_KINDS, MONGOOSE_PLACES, ["transaction"]),
    fieldFrom(ZOD_KINDS, ZOD_PLACES, ["transaction", "meta"]),
  ),
  { minLength: 1, maxLength: 3 },
);

function declared(some, home) {
  const declare = ({ kind: { schema }, place, isRequired }) => {
    if (!schema._zod) return place.declare({ ...schema, required: isRequired });
    return isRequired ? place.declare(schema) : place.declare(schema).optional();
  };
  return Object.fromEntries(
    some.flatMap((field, index) => (field.home === home ? [[`f${index}`, declare(field)]] : [])),
  );
}

function bodiesFor(some) {
  const entryFor = ({ kind, place }, index) =>
    fc.oneof(
      {
        weight: 6,
        arbitrary: fc.constantFrom(...kind.values.flat()).map((value) => [[`f${index}`, place.give(value)]]),
      },
      odd.map((value) => [[`f${index}`, place.give(value)]]),
      odd.map((value) => [[`f${index}`, value]]),
      fc.constant([]),
    );
  const stray = fc.oneof(
    { weight: 4, arbitrary: fc.constant([]) },
    fc.tuple(fc.tuple(fc.constantFrom(...ODD_KEYS), odd)),
  );
  return fc.tuple(...some.map(entryFor), stray).map((entries) => asJson(Object.fromEntries(entries.flat())));
}

test("extras and journal accept JSON exactly when a commit does, and give it back unchanged", async () => {
  const connection = await connect();
  const seen = { true: 0, false: 0 };
  const cases = fields.chain((some) =>
    fc.tuple(fc.constant(some), fc.array(bodiesFor(some), { minLength: 6, maxLength: 6 })),
  );
  const agree = async (schema, body, commit) => {
    const before = structuredClone(body);
    const { success, data } = await schema.safeParseAsync(body);
    expect(success).toBe((await outcomeOf((async () => commit())())) === "done");
    expect([body, data]).toEqual([before, success ? before : undefined]);
    seen[success]++;
  };
  const property = fc.asyncProperty(cases, async ([some, bodies]) => {
    const [transaction, ofMeta] = [declared(some, "transaction"), declared(some, "meta")];
    const meta = Object.keys(ofMeta).length > 0 ? z.object(ofMeta) : undefined;
    const ofLines = defineLedger({ connection, transaction, meta });
    const ofJournals = defineLedger({ connection, journal: { ...transaction, ...ofMeta } });
    const [{ extras }, { journal }] = [schemasOf(ofLines), schemasOf(ofJournals)];
    const pay = (entry, given) => entry.transfer({ debit: "A", credit: "B" }, 1, given).commit();
    for (const body of bodies) {
      await agree(extras, body, () => pay(new ofLines.Book("Main").entry(""), body));
      await agree(journal, body, () => pay(new ofJournals.Book("Main").entry("").set(body)));
    }
    const { required = [], properties } = jsonSchemaOf(extras);
    expect(Object.keys(properties).sort()).toEqual(some.map((_, index) => `f${index}`));
    const missing = (await extras.safeParseAsync({})).error?.issues.map(({ path }) => path[0]) ?? [];
    expect(missing).toEqual(expect.arrayContaining(required));
  });
  await fc.assert(property, { seed: SEED, numRuns: 60 * SCALE });
  expect(Math.min(seen.true, seen.false)).toBeGreaterThan(100);
});

test("a request becomes an entry, and no transform runs twice", async () => {
  const ledger = await open({
    transaction: { fee: z.number().transform((n) => n * 100), tip: { type: Number, set: (n) => n * 100 } },
    journal: { invoice: String },
    meta: z.object({ client: z.string() }),
    amounts: "string",
    currencies: { USD: 2, JPY: 0 },
    accounts: CHART,
  });
  const { account, money, extras, journal } = schemasOf(ledger);
  const Payment = z.object({ to: account, price: money, extras, journal });
  const sound = {
    to: "Wallets:7",
    price: { amount: 2.5, currency: "USD" },
    extras: { fee: 1, tip: 2, client: "A" },
    journal: {},
  };
  const { to, price, ...body } = await Payment.parseAsync(sound);
  expect(price).toEqual({ amount: "2.50", currency: "USD" });
  const entry = ledger.book.entry("Payment").set(body.journal);
  await entry
    .transfer({ debit: "Bank", credit: to }, price.amount, { ...body.extras, currency: price.currency })
    .commit();
  expect((await ledger.book.ledger({ account: to })).results).toMatchObject([{ fee: 100, tip: 200, credit: "2.50" }]);

  const pathsFor = async (changes) =>
    (await Payment.safeParseAsync({ ...sound, ...changes })).error.issues.map(({ path }) => path.join("."));
  for (const to of ["Wallets", "Wallets:*", "Wallets:", "Bnak", 5]) expect(await pathsFor({ to })).toEqual(["to"]);
  for (const amount of [0, -1, "1.5", "a", null, Infinity])
    expect(await pathsFor({ price: { amount, currency: "JPY" } })).toEqual(["price.amount"]);
  expect(await pathsFor({ price: { amount: 1, currency: "EUR" } })).toEqual(["price.currency"]);
  expect(await pathsFor({ extras: { fee: "a", tip: 1 } })).toEqual(["extras.client", "extras.fee"]);
  for (const key of ["memo", "meta", "timestamp", "currency", "credit", "clinet"])
    expect(await pathsFor({ extras: { ...sound.extras, [key]: "USD" } })).toEqual([`extras.${key}`]);
  expect(await pathsFor({ extras: null, journal: { invoce: "1" } })).toEqual(["extras", "journal.invoce"]);
});

test("a ledger without currencies has none in its schemas, and the schemas follow a setter", async () => {
  const ledger = await open();
  const schemas = schemasOf(ledger);
  expect(Object.keys(schemas)).toEqual(["account", "money", "extras", "journal"]);
  expect(schemas.money.parse({ amount: "1.5" })).toEqual({ amount: 1.5 });
  expect(schemas.money.safeParse({ amount: 1, currency: "USD" }).success).toBe(false);
  const Line = new mongoose.Schema({ till: Number, credit: { type: Number, min: 1 } });
  ledger.setTransactionSchema(Line);
  const accepts = async (value) => (await schemas.extras.safeParseAsync(value)).success;
  expect([await accepts({ till: 1, any: "key" }), await accepts({ till: "a" })]).toEqual([true, false]);
  expect((await errorOf(() => schemasOf(ledger.book))).name).toBe("InvalidInputError");
});

test("the JSON Schema has keys, types, enums and what is required, also inside the app's own", async () => {
  const ledger = await open({
    transaction: {
      channel: { type: String, enum: ["web", "pos"], required: true },
      level: { type: Number, required: true, default: 1 },
      place: { zip: { type: String, required: true } },
      items: [{ _id: false, qty: Number }],
      email: z.email(),
    },
    journal: { due: Date },
    meta: z.discriminatedUnion("via", [
      z.object({ via: z.literal("card"), last4: z.string() }),
      z.object({ via: z.literal("cash"), more: z.json().optional() }),
    ]),
    currencies: { USD: 2 },
    accounts: CHART,
  });
  const schemas = schemasOf(ledger);
  expect(jsonSchemaOf(schemas.extras)).toMatchObject({
    type: "object",
    required: ["channel", "place", "email"],
    properties: {
      channel: { type: "string", enum: ["web", "pos"] },
      level: { type: "number" },
      place: { type: "object", required: ["zip"] },
      items: { type: "array", items: { properties: { qty: { type: "number" } } } },
      email: { type: "string", format: "email" },
    },
  });
  const fits = new Ajv2020({ validateFormats: false, allowUnionTypes: true }).compile(jsonSchemaOf(z.object(schemas)));
  const extras = { channel: "web", place: { zip: "1" }, email: "a@example.com", via: "cash", more: { a: [1] } };
  const money = { amount: "1.50", currency: "USD" };
  const sound = { account: "Wallets:7", currency: "USD", money, extras, journal: { due: "2026-01-01T00:00:00Z" } };
  expect([fits(sound), fits.errors]).toEqual([true, null]);
  const changes = [
    { account: "Wallets" },
    { currency: "EUR" },
    { money: { amount: 1 } },
    { journal: { due: true } },
    { journal: { other: 1 } },
    { extras: undefined },
    ...[{ channel: "fax" }, { via: "card" }, { last4: "1" }, { place: {} }].map((each) => ({
      extras: { ...extras, ...each },
    })),
  ];
  expect(changes.filter((change) => fits({ ...sound, ...change }))).toEqual([]);
});

test("an undeclared key has its whole path, and a default may read the currency", async () => {
  function lowerCurrency() {
    return this.currency.toLowerCase();
  }
  const transaction = {
    items: [{ a: String }],
    parts: z.array(z.object({})).optional(),
    unit: { type: String, default: lowerCurrency },
  };
  const { extras } = schemasOf(await open({ transaction, currencies: { USD: 2 } }));
  expect(await extras.parseAsync({})).toEqual({});
  for (const key of ["items", "parts"])
    expect((await extras.safeParseAsync({ [key]: [{}, { b: 1 }] })).error.issues).toMatchObject([
      { path: [key, 1, "b"] },
    ]);
});
