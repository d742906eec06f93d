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
