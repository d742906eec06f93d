// A zod schema as a custom field. `casts.test.ts` has its queries, for every kind of schema.
import mongoose from "mongoose";
import { isRepeat } from "typed-ledger";
import { expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { importRelease, LAST_RELEASE } from "../../dev/releases.js";
import { connect, errorOf, move, open } from "../support/ledger.js";

const pathsOf = async (work) => (await errorOf(work)).issues.map(({ path }) => path.join("."));
const firstRow = async (book, { _id }) => (await book.journal(_id)).lines[0];

test("it is validated, cast and stored at the top level, in lines, journals and holds", async () => {
  const { book, stored } = await open({
    transaction: {
      email: z.email().toLowerCase(),
      qty: z.number().int().positive().default(1),
      note: mini.optional(mini.string()),
    },
    journal: { invoice: z.string().trim() },
  });
  const entry = (extras, invoice = " A-1 ") => move(book, 1, extras).set({ invoice });
  const error = await errorOf(entry({ email: "no", qty: -1.5 }).commit());
  expect([error.name, error.message]).toEqual(["TransactionError", expect.stringContaining('email "no"')]);
  expect(await pathsOf(entry({}, 5).hold())).toEqual(["email", "email", "invoice"]);
  expect(await stored()).toEqual([0, 0]);

  const sale = entry({ email: "A@Example.com" });
  const cast = { email: "a@example.com", qty: 1 };
  expect([sale.transactions[0], sale.journal.invoice]).toMatchObject([cast, "A-1"]);
  const journal = await sale.commit();
  const row = await firstRow(book, journal);
  expect([row, journal.invoice, "note" in row, "meta" in row]).toMatchObject([cast, "A-1", false, false]);
  expect((await entry({ email: "A@Example.com" }).hold()).lines[0]).toMatchObject(cast);
  expect((await book.balances({}, { by: ["email", "_journal.invoice"] })).map(({ key }) => key)).toEqual([
    { email: cast.email, "_journal.invoice": "A-1" },
  ]);
});

test("it works wherever Mongoose takes a type, and gets values that Mongoose would change", async () => {
  const code = z.string().toUpperCase();
  const { book } = await open({
    transaction: {
      place: { zip: code, country: z.string().default("DE"), note: String },
      items: [{ _id: false, sku: code }],
      byShop: { type: Map, of: code },
      indexed: { type: code, index: true, default: "x" },
      site: z.instanceof(URL).transform(String),
      rates: z.map(z.string(), z.number()),
    },
  });
  const given = { place: { zip: "a" }, items: [{ sku: "b" }], byShop: { one: "c" } };
  const others = { site: new URL("http://localhost/"), rates: new Map([["USD", 1]]) };
  const commit = () => move(book, 1, { ...given, ...others }).commit({ idempotencyKey: "once" });
  expect(await firstRow(book, await commit())).toMatchObject({
    place: { zip: "A", country: "DE" },
    items: [{ sku: "B" }],
    byShop: { one: "C" },
    indexed: "X",
    site: "http://localhost/",
    rates: { USD: 1 },
  });
  expect(isRepeat(await commit())).toBe(true);
  for (const query of [{ "items.sku": "b" }, { items: { sku: "b" } }, { byShop: { one: "c" } }, { "place.zip": "a" }])
    expect((await book.balance(query)).notes, JSON.stringify(query)).toBe(2);
  const bad = move(book, 1, { items: [{ sku: "a" }, {}], byShop: { one: 1 }, ...others });
  expect((await pathsOf(bad.commit())).slice(0, 3)).toEqual(["place.zip", "items.1.sku", "byShop.one"]);
});

test("an undeclared key in its value is refused, as in meta", async () => {
  const { book } = await open({ transaction: { place: z.object({ zip: z.string() }) } });
  const refusal = { name: "InvalidInputError", value: "place.city" };
  expect(await errorOf(move(book, 1, { place: { zip: "1", city: "A" } }).commit())).toMatchObject(refusal);
  expect(await errorOf(book.balance({ "place.city": "A" }))).toMatchObject(refusal);
  expect((await errorOf(book.balances({}, { by: ["place"] }))).message).toContain("single values");
});

test("its transform runs once: not again for a preview, a void, a refund or a capture", async () => {
  const cents = z.number().transform((n) => n * 100);
  const { book } = await open({
    transaction: { fee: cents, tip: cents.default(7), place: z.object({ zip: z.string() }).optional() },
    journal: { total: cents },
  });
  const entry = () => move(book, 10, { fee: 1 }).set({ total: 2 });
  const sale = entry();
  expect([sale.journal.total, sale.transactions[0].tip]).toEqual([200, 7]);
  const { _id } = await sale.commit();
  const valuesOf = async (journal) => {
    const { fee, tip } = await firstRow(book, journal);
    return [fee, tip, journal.total];
  };
  expect(await valuesOf(await book.refund(_id, { amount: 1, extras: { tip: 3 } }))).toEqual([100, 300, 200]);
  expect(await valuesOf(await book.capture((await entry().hold())._id, { set: { total: 4 } }))).toEqual([100, 7, 400]);
  expect(await valuesOf(await (await entry().commit()).void("Typo", { set: { total: 5 } }))).toEqual([100, 7, 500]);
  expect(await pathsOf(book.refund(_id, { amount: 1, extras: { fee: "a" } }))).toEqual(["fee", "fee"]);
  expect((await errorOf(book.refund(_id, { amount: 1, extras: { "place.zip": "1" } }))).value).toBe("place.zip");
});

test(
  "beside the last release, keys have the same content, and what that stored is found",
  { tags: "long" },
  async () => {
    const definition = {
      timeZone: "Asia/Kolkata",
      transaction: {
        tag: z.string().trim().toLowerCase(),
        qty: z.coerce.number().positive(),
        due: z.coerce.date(),
        place: z.object({ zip: z.string().trim(), country: z.string().default("DE") }),
        level: z.number().default(1),
      },
      journal: { invoice: z.string().toUpperCase() },
    };
    const ours = await open(definition);
    const { defineLedger } = await importRelease(LAST_RELEASE);
    const released = new (defineLedger({ ...definition, connection: await connect(ours.uri) }).Book)("Main");
    const extras = { tag: " VIP ", qty: "5", due: "2026-03-31T10:00", place: { zip: " 1 " } };
    for (const [idempotencyKey, first, second] of [
      ["released first", released, ours.book],
      ["ours first", ours.book, released],
    ]) {
      const commit = (book) => move(book, 5, extras).set({ invoice: "a" }).commit({ idempotencyKey });
      const { _id } = await commit(first);
      expect((await commit(second))._id).toEqual(_id);
      const options = { amount: 1, extras: { tag: " New " }, set: { invoice: "b" }, idempotencyKey: `refund ${_id}` };
      expect((await first.refund(_id, options))._id).toEqual((await second.refund(_id, options))._id);
    }
    const notes = async (query) => (await ours.book.balance({ account: "Income", ...query })).notes;
    for (const query of [{ tag: " VIP " }, { tag: " New " }, { _journal: { invoice: "a" } }])
      expect(await notes(query)).toBe(2);
    for (const query of [{ qty: "5" }, { due: extras.due }, { "place.zip": " 1 " }]) expect(await notes(query)).toBe(4);
    for (const query of [{ due: { $gte: "2026-03-31", $lte: "2026-04-01" } }, { qty: { $gte: "5" } }])
      expect(await notes(query)).toBe(4);
    expect(await notes({ due: { $gte: "2026-04-01" } })).toBe(0);
    await move(released, 1, { qty: -1.5, place: "none" }).commit();
    expect([await notes({ qty: -1.5 }), await notes({ qty: { $lt: 0 } }), await notes({ place: "none" })]).toEqual([
      1, 1, 1,
    ]);
  },
);

test("it works in a whole Schema", async () => {
  const { book } = await open({ transaction: new mongoose.Schema({ email: z.email() }) });
  expect(await pathsOf(move(book, 1, { email: "no" }).commit())).toEqual(["email", "email"]);
});

test("it may be named type, beside other fields", async () => {
  const { book } = await open({
    transaction: { pay: { type: z.enum(["card"]), last4: z.string().trim() }, type: z.string().optional() },
  });
  await move(book, 1, { pay: { type: "card", last4: " 1 " }, type: "a" }).commit();
  expect((await book.balance({ "pay.type": "card", "pay.last4": "1", type: "a" })).notes).toBe(2);
  expect((await pathsOf(move(book, 1, { pay: { type: "cash", last4: "1" } }).commit()))[0]).toBe("pay.type");
});

test("an edit of a part of entry.journal leaves the other parts as they were given", async () => {
  const cents = z.number().transform((n) => n * 100);
  const { book } = await open({ journal: { split: z.object({ net: cents, tax: cents, parts: z.array(cents) }) } });
  const entry = move(book).set({ split: { net: 1, tax: 1, parts: [1] } });
  entry.journal.split.net = 2;
  entry.journal.split.parts.push(3);
  expect((await entry.commit()).split).toEqual({ net: 200, tax: 100, parts: [100, 300] });
});
