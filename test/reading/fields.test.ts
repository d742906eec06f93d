// Stored fields against their types. `infer/agreement.test.ts` also compares them with the compiler.
import mongoose from "mongoose";
import { defineLedger } from "typed-ledger";
import { expect, test } from "vitest";
import { z } from "zod";
import { errorOf, move, open } from "../support/ledger.js";

const bookOf = ({ connection }, definition) => new (defineLedger({ connection, ...definition }).Book)("Main");
const countsIn = async (book) =>
  Object.fromEntries((await book.verify({ fields: true })).problems.map(({ field, count }) => [field, count]));

const NEWER = {
  transaction: {
    channel: { type: String, enum: ["web", "pos"], required: true },
    tags: [String],
    level: { type: Number, default: 1 },
    place: { zip: { type: String, required: true } },
    email: z.email().transform((text) => text.length),
    note: String,
  },
  journal: { invoice: { type: String, required: true } },
  meta: z.object({ client: z.string(), hint: z.string().optional() }),
};
const LATER = ["channel", "tags", "level", "place", "email", "client", "_journal.invoice"];

test("fields that old entries lack are reported once each, unless they were added later", async () => {
  const old = await open();
  const { _id } = await move(old.book).commit();
  await move(old.book).hold();
  await old.book.release((await move(old.book).hold())._id);
  await move(new old.Book("Other")).commit();
  const book = bookOf(old, NEWER);
  expect((await book.verify()).ok).toBe(true);
  const ofLines = { channel: 4, tags: 4, level: 4, "place.zip": 4, email: 4, client: 4 };
  expect(await countsIn(book)).toEqual({ ...ofLines, "_journal.invoice": 2 });
  expect((await book.verify({ fields: true })).problems[0]).toMatchObject({
    kind: "field-mismatch",
    journal: _id,
    message: expect.stringMatching(
      /"channel".* 4 lines\. For example, line \w{24} has no value, and should have a string/,
    ),
  });

  const later = bookOf(old, { ...NEWER, addedLater: LATER });
  expect(await countsIn(later)).toEqual({});
  const { lines, ...journal } = await later.journal(_id);
  expect(
    [...Object.keys(lines[0]), ...Object.keys(journal)].filter((key) => [...LATER, "invoice", "meta"].includes(key)),
  ).toEqual([]);
  expect((await later.balances({}, { by: ["channel"] }))[0].key).toEqual({ channel: null });
  const required = new Set((await errorOf(move(later).commit())).issues.map(({ path }) => path.join(".")));
  expect(required).toEqual(new Set(["client", "channel", "place.zip", "email", "invoice"]));
  await later.void(_id);

  await old.lines.updateOne({ _journal: _id }, { $set: { channel: "fax", place: {} } });
  expect(await countsIn(later)).toEqual({ channel: 1, "place.zip": 1 });
});

test("the setters take addedLater too", async () => {
  const old = await open();
  await move(old.book).commit();
  const { Book } = old
    .setTransactionSchema(NEWER.transaction, undefined, { meta: NEWER.meta, addedLater: LATER.slice(0, -1) })
    .setJournalSchema(NEWER.journal, undefined, { addedLater: ["invoice"] });
  expect(await countsIn(new Book("Main"))).toEqual({});
});

test("a value of another type is reported by its field, and no code of the app's runs", async () => {
  const never = () => expect.unreachable();
  const transaction = {
    id: mongoose.Schema.Types.ObjectId,
    n: { type: Number, min: 10, validate: never, required: never, set: never },
    items: [{ _id: false, kind: { type: String, enum: ["a"] } }],
    rates: { type: Map, of: Number },
    length: z.string().refine(never).transform(never),
    none: { type: [String], default: undefined },
    point: { type: [Number], index: "2d" },
  };
  const meta = z.discriminatedUnion("via", [
    z.object({ via: z.literal("card"), last4: z.string().length(4), at: z.date() }),
    z.object({ via: z.enum(["cash"]) }),
  ]);
  const old = await open();
  await move(old.book).commit();
  const book = bookOf(old, { transaction, meta });
  const store = ($set) => old.lines.updateMany({}, { $set });
  await store({ n: 1, items: [], length: 3, meta: { via: "card", last4: "1", at: new Date() } });
  expect(await countsIn(book)).toEqual({});
  await store({
    id: "0123456789abcdef01234567",
    n: "1",
    items: [{ kind: "b" }, { kind: "c" }, null],
    rates: { USD: "1", EUR: "2" },
    meta: { via: "card", last4: 1 },
  });
  expect(await countsIn(book)).toEqual({ id: 2, n: 2, "items.kind": 2, items: 2, "rates.*": 2, last4: 2, at: 2 });
  expect((await errorOf(book.verify({ fields: "yes" }))).value).toBe("yes");
});

test.each(["byRole", "byRole.$*"])(
  "a map that is populated as %s stays a plain object, with null for a document that is gone",
  async (path) => {
    const { book, connection } = await open({
      transaction: { byRole: { type: Map, of: { type: "ObjectId", ref: "Person" } } },
    });
    const Person = connection.model("Person", new mongoose.Schema({ name: String }, { versionKey: false }));
    const { _id } = await Person.create({ name: "A" });
    await move(book, 1, { byRole: { payer: _id, gone: new mongoose.Types.ObjectId() } }).commit();
    expect((await book.ledger({}, [path])).results[0].byRole).toStrictEqual({ payer: { _id, name: "A" }, gone: null });
  },
);
