import { Schema } from "mongoose";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { errorOf, move, open, warningsOf } from "../support/ledger.js";

const incomeOf = (book) => async (query) => (await book.balance({ account: "Income", ...query })).balance;

test("a key inside a list of objects is checked, and cast in $elemMatch too", async () => {
  const items = z.array(z.object({ sku: z.string().toUpperCase(), count: z.number() }));
  const { book } = await open({
    meta: z.object({ items }),
    transaction: { parts: [{ sku: { type: String, uppercase: true } }] },
  });
  await move(book, 1, { items: [{ sku: "a", count: 1 }], parts: [{ sku: "a" }] }).commit();
  const sumOf = incomeOf(book);
  expect(await sumOf({ items: { $elemMatch: { sku: "a", count: 1 } }, parts: { $elemMatch: { sku: "a" } } })).toBe(1);
  for (const query of [
    { "items.skuu": "a" },
    { items: { $elemMatch: { skuu: "a" } } },
    { parts: { $elemMatch: { skuu: "a" } } },
  ])
    expect((await errorOf(sumOf(query))).message).toContain("skuu");
});

test("catch and default never stand in for a query's value, and a bound need not be valid", async () => {
  const { book } = await open({
    meta: z.object({
      channel: z.enum(["web", "other"]).catch("other"),
      count: z.number().positive().catch(1),
      price: z
        .number()
        .max(50)
        .transform((n) => n * 100),
    }),
  });
  await move(book, 1, { channel: "fax", count: 1, price: 1 }).commit();
  const sumOf = incomeOf(book);
  const sums = [
    { channel: "wbe" },
    { channel: "other" },
    { count: { $gt: 0 } },
    { price: { $lt: 60 } },
    { price: { $gt: 1 } },
  ];
  expect(await Promise.all(sums.map(sumOf))).toEqual([0, 1, 1, 1, 0]);
  expect((await errorOf(book.parseQuery({ channel: "wbe" }))).message).toContain("wbe");
});

test("lines that Medici stored uncast, or that an older schema allowed, are found", async () => {
  const { book, lines } = await open({ meta: z.object({ client: z.string().trim().min(3) }) });
  await move(book, 1, { client: "Acme" }).commit();
  for (const client of [" Acme ", "A"]) {
    await lines.updateMany({}, { $set: { "meta.client": client } });
    expect(await incomeOf(book)({ client })).toBe(1);
  }
});

test("a transform that rejects fails the query, and one that throws at once warns", async () => {
  let isDown = false;
  const { book } = await open({
    meta: z.object({
      user: z.string().transform(async (name) => (isDown || name === "id" ? Promise.reject(new Error("Down")) : "id")),
      host: z.string().transform((text) => new URL(text).host),
    }),
  });
  await move(book, 1, { user: "ann", host: "https://example.com/a" }).commit();
  const sumOf = incomeOf(book);
  expect(
    await warningsOf(async () => expect(await sumOf({ user: "ann", host: "https://example.com/" })).toBe(1)),
  ).toEqual([]);
  expect(await warningsOf(async () => expect(await sumOf({ host: "example.com" })).toBe(1))).toEqual([
    expect.stringMatching(/^QUERY_VALUE: .*"example.com"/),
  ]);
  isDown = true;
  expect((await errorOf(sumOf({ user: "ann" }))).message).toBe("Down");
  expect((await errorOf(book.parseQuery({ user: "ann" }))).message).toBe("Down");
});

test("a refinement that rejects fails the commit alone, however the entry is looked at", async () => {
  const unhandled = [];
  const listener = (reason) => unhandled.push(reason);
  process.on("unhandledRejection", listener);
  onTestFinished(() => void process.off("unhandledRejection", listener));
  const { book } = await open({ meta: z.object({ user: z.string().refine(() => Promise.reject(new Error("Down"))) }) });
  const entry = move(book, 1, { user: "ann" });
  expect([JSON.stringify(entry), JSON.stringify(entry.transactions)]).toEqual([
    expect.stringContaining("ann"),
    expect.stringContaining("ann"),
  ]);
  expect((await errorOf(entry.commit())).message).toContain("Down");
  await new Promise(setImmediate);
  expect(unhandled).toEqual([]);
});

const place = z.object({ city: z.string() });

test.each([
  ["preprocess", z.preprocess((value) => value, place)],
  ["lazy", z.lazy(() => place)],
  ["and", place.and(z.object({ zip: z.string().optional() }))],
])("an unknown key under %s is dropped with one warning", async (_, schema) => {
  const { book } = await open({ meta: z.object({ place: schema }) });
  const commit = (given) => move(book, 1, { place: given }).commit();
  expect(await warningsOf(() => commit({ city: "Oslo" }))).toEqual([]);
  expect(
    await warningsOf(() => commit({ city: "Oslo", zpi: "1" }).then(() => commit({ city: "Oslo", zpi: "2" }))),
  ).toEqual([expect.stringMatching(/^KEY_DROPPED: .*"place.zpi"/)]);
  expect((await book.ledger({})).results.map(({ meta }) => meta)).toEqual(Array(6).fill({ place: { city: "Oslo" } }));
});

const payment = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("card"), last4: z.string().length(4) }),
  z.object({ kind: z.literal("bank"), iban: z.string() }),
]);

test("a union with an empty option names the bad value, and not its key", async () => {
  const { book } = await open({ meta: z.union([payment, z.object({})]) });
  const messageOf = async (extras) => (await errorOf(move(book, 1, extras).commit())).message;
  expect(await messageOf({ kind: "card", last4: "12" })).toContain('meta.last4 "12"');
  expect(await messageOf({ kind: "bank", iban: 5 })).toContain("meta.iban 5");
  expect(await messageOf({ kind: "cash" })).toContain('meta.kind "cash"');
  expect(await messageOf({ kind: "card", last4: "1234", iban: "x" })).toContain('key "iban"');
  await move(book).commit();
});

const base = z.object({ client: z.string().trim() });

test.each([
  ["an intersection", base.and(payment), { kind: "bank", iban: "x" }, false],
  ["a read-only object", base.readonly(), {}, false],
  ["an optional object", base.optional(), {}, true],
])("meta may be %s", async (_, meta, rest, isOptional) => {
  const { book } = await open({ meta });
  await move(book, 1, { client: " Acme ", ...rest }).commit();
  expect((await book.ledger({ client: "Acme " })).results[0].meta).toEqual({ client: "Acme", ...rest });
  expect((await errorOf(move(book, 1, { client: "a", clinet: "a", ...rest }).commit())).message).toContain(
    'key "clinet"',
  );
  expect((await errorOf(book.balance({ clinet: "a" }))).message).toContain('key "clinet"');
  expect(
    await move(book)
      .commit()
      .then(Boolean, () => false),
  ).toBe(isOptional);
});

/** Commits each of the extras with a power of two, so that a sum says which of them it has. */
async function written(definition, ...all) {
  const { book } = await open(definition);
  for (const [index, extras] of all.entries()) await move(book, 2 ** index, extras).commit();
  return { book, sumsOf: (...queries) => Promise.all(queries.map(incomeOf(book))) };
}

test("a whole list is cast item by item, and never as one item", async () => {
  const meta = z.object({ v: z.array(z.coerce.number()), c: z.array(z.enum(["other"]).catch("other")).optional() });
  const { sumsOf } = await written({ meta }, { v: [] }, { v: [0, 7], c: ["wbe"] }, { v: ["5"] }, { v: [5, 6] });
  expect(await sumsOf({ v: [] }, { v: ["5"] }, { v: 5 }, { v: { $ne: [] } }, { c: ["wbe"] })).toEqual([
    1, 4, 12, 14, 0,
  ]);
});

test("the transform or setter of a whole list applies to one item in a query", async () => {
  const lower = (list) => list.map((tag) => tag.toLowerCase());
  const definition = {
    meta: z.object({ m: z.array(z.string()).transform(lower) }),
    transaction: { f: { type: [String], set: lower } },
  };
  const { sumsOf } = await written(definition, { m: ["VIP"], f: ["VIP"] }, { m: ["New"], f: ["New"] });
  expect(await sumsOf({ m: "VIP" }, { m: ["VIP"] }, { f: "VIP" }, { f: ["VIP"] })).toEqual([1, 1, 1, 1]);
});

test("a bound is converted, though it has another format than the schema's", async () => {
  const { sumsOf } = await written(
    { meta: z.object({ v: z.int().transform((n) => n * 100) }) },
    { v: 1 },
    { v: 2 },
    { v: 3 },
  );
  expect(await sumsOf({ v: { $gt: 1.5 } }, { v: { $lt: 2.5 } })).toEqual([6, 3]);
});

test("a key that a query cannot tell apart warns once: a recast group's, and one that options convert differently", async () => {
  const cents = z.number().transform((n) => n * 100);
  const meta = z.discriminatedUnion("k", [
    z.object({ k: z.literal("a"), v: cents, name: z.string().trim() }),
    z.object({ k: z.literal("b"), v: z.number(), name: z.string().trim() }),
  ]);
  const { book, sumsOf } = await written({ meta }, { k: "a", v: 1, name: "x" });
  expect(await warningsOf(() => book.balances({}, { by: ["k", "name"] }))).toEqual([]);
  expect(await warningsOf(() => book.balances({}, { by: ["v"] }))).toEqual([
    expect.stringMatching(/^GROUP_KEY: .*"v"/),
  ]);
  expect(await warningsOf(() => sumsOf({ v: 1 }, { v: 2 }))).toEqual([expect.stringMatching(/^QUERY_VALUE: .*"v"/)]);
});

test("lines can be grouped by a path inside z.json()", async () => {
  const { book } = await written({ meta: z.object({ d: z.json() }) }, { d: { plan: "a" } }, { d: { plan: "b" } });
  expect((await book.balances({ account: "Income" }, { by: ["d.plan"] })).map(({ balance }) => balance)).toEqual([
    1, 2,
  ]);
});

test.each([
  ["an optional union", z.union([place, z.object({ zip: z.string() })]).optional(), { city: "Oslo", zip: "1" }],
  ["the rest of a tuple", z.tuple([z.string()], place), ["a", { city: "Oslo", zip: "1" }]],
])("an extra key in %s is dropped with a warning", async (_, p, given) => {
  expect(await warningsOf(() => written({ meta: z.object({ p }) }, { p: given }))).toEqual([
    expect.stringMatching(/^KEY_DROPPED: .*"p.zip"/),
  ]);
});

test("$elemMatch takes the keys of a loose subdocument, and any operator on days", async () => {
  const transaction = { v: [new Schema({ a: Number }, { strict: false })], on: [Date] };
  const definition = { transaction, timeZone: "Europe/Berlin" };
  const { sumsOf } = await written(definition, { v: [{ a: 1, b: 2 }], on: ["2026-03-31"] }, { on: ["2026-04-01"] });
  const on = (condition) => ({ on: { $elemMatch: condition } });
  const queries = [{ v: { $elemMatch: { b: 2 } } }, on({ $in: ["2026-03-31"] }), on({ $ne: "2026-03-31" })];
  const warnings = await warningsOf(async () => expect(await sumsOf(...queries)).toEqual([1, 1, 2]));
  expect(warnings).toEqual([expect.stringMatching(/^QUERY_VALUE: .*midnight in UTC/)]);
});

test("an impossible day is refused behind a setter, a pipe or a union, and a local time is read in the zone", async () => {
  const meta = z.object({ piped: z.string().pipe(z.coerce.date()), either: z.union([z.coerce.date(), z.string()]) });
  const transaction = { due: { type: Date, set: (given) => given || undefined } };
  const { book } = await written({ meta: meta.partial(), transaction, timeZone: "Asia/Kolkata" });
  for (const key of ["piped", "either", "due"]) {
    expect((await errorOf(move(book, 1, { [key]: "2026-02-30" }).commit())).message).toContain("2026-02-30");
    await move(book, 1, { [key]: "2026-03-31T10:00" }).commit();
    expect(await incomeOf(book)({ [key]: new Date("2026-03-31T04:30Z") }), key).toBe(1);
  }
});
