// What programs written for Medici and Mongoose rely on: editable entries, aliases, timestamps and refs.
import mongoose, { Schema, Types } from "mongoose";
import * as library from "typed-ledger";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { z as z3 } from "zod/v3";
import { connect, freshUri, move, open, outcomeOf, warningsOf } from "../support/ledger.js";

const memos = ({ results }) => results.map(({ memo }) => memo);

describe("on the package's own Book", () => {
  beforeAll(() => mongoose.connect(freshUri()).then(() => undefined));
  afterAll(() => mongoose.connection.dropDatabase().then(() => mongoose.disconnect()));

  test("the app's Schema is the model's, and an index that it gains later is kept", async () => {
    const schema = new Schema({
      credit: Number,
      debit: Number,
      ref: String,
      level: { type: Number, set: (value) => value * 2 },
    });
    for (let turn = 0; turn < 2; turn++) library.setTransactionSchema(schema);
    expect(mongoose.model("Medici_Transaction", schema)).toBe(library.models.Transaction);
    schema.index({ ref: 1 }, { unique: true, sparse: true });
    for (let turn = 0; turn < 2; turn++) await library.syncIndexes();
    const commit = () =>
      outcomeOf(new library.Book("Unique").entry("").debit("A", 1, { ref: "a" }).credit("B", 1).commit());
    expect([await commit(), await commit()]).toEqual(["done", "TransactionError"]);
  });

  test("lines that are filtered, edited or made by hand are checked and stored", async () => {
    const book = new library.Book("Edited");
    const entry = book
      .entry("Sale")
      .debit("A", 5, { level: 1, client: "a" })
      .debit("Fees", 0)
      .credit("B", 5, { level: 2 });
    entry.transactions = entry.transactions.filter(({ credit, debit }) => credit + debit > 0);
    const [first, second] = entry.transactions;
    Object.assign(first, { debit: 7, accounts: "A:Sub" }).meta.client = "b";
    second.memo = "Own";
    entry.credit("C", 1).transactions.push({ ...entry.transactions[2], accounts: "D", account_path: ["D"] });
    expect(JSON.parse(JSON.stringify(entry))).toMatchObject({ journal: { memo: "Sale" }, transactions: { length: 4 } });
    await entry.commit();
    expect((await book.ledger({})).results).toMatchObject([
      { accounts: "A:Sub", account_path: ["A", "Sub"], debit: 7, level: 2, meta: { client: "b" } },
      { accounts: "B", memo: "Own", level: 4 },
      { accounts: "C", credit: 1, memo: "Sale" },
      { accounts: "D", credit: 1 },
    ]);
    for (const [change, culprit] of [
      [{ debit: 2 }, "non zero total"],
      [{ debit: "x" }, '"x"'],
      [{ credit: 1 }, "must be 0"],
      [{ book: "Other" }, "Other"],
      [{ accounts: "X", account_path: ["Y"] }, "disagrees"],
      [{ voided: true }, "voided"],
      [{ level: "x" }, "level"],
    ]) {
      const bad = move(book);
      Object.assign(bad.transactions[0], change);
      await expect(bad.commit()).rejects.toThrow(culprit);
    }
    expect(await book.verify()).toMatchObject({ ok: true, journals: 1 });
  });

  test("blank bounds, paging as text, segments that are no text, and a null memo", async () => {
    const book = new library.Book("Loose");
    const id = new Types.ObjectId();
    for (let index = 0; index < 3; index++)
      await book.entry(`E${index}`).debit(["Wallets", 7], 1, { memo: null }).credit(["Wallets", id], 1).commit();
    for (const blank of [undefined, "", null]) {
      const query = Object.fromEntries(
        ["start_date", "end_date", "start_tx_id", "end_tx_id", "excludeVoided", "perPage", "page"].map((key) => [
          key,
          blank,
        ]),
      );
      expect((await book.ledger(query)).total).toBe(6);
    }
    const page = (paging) => book.ledger({ account: `Wallets:${id}`, ...paging }).then(memos);
    expect([await page({ perPage: "2", page: "2" }), await page({ perPage: 2, page: 0 })]).toEqual([
      ["E0"],
      ["E2", "E1"],
    ]);
    expect(memos(await book.ledger({ account: "Wallets:7", perPage: 1 }))).toEqual([null]);
  });
});

test("a typed ledger's lines are a copy, and what an entry shows before its commit is what it stores", async () => {
  let made = 0;
  const fields = {
    n: { type: Number, default: () => ++made },
    at: Date,
    tags: [String],
    big: BigInt,
    twice: { type: Number, set: (value) => value * 2 },
  };
  const { book } = await open({
    transaction: fields,
    journal: fields,
    meta: z.object({ tier: z.string().default("basic") }),
  });
  const given = { at: "2026-01-01", big: 5n, twice: 1 };
  const entry = book.entry("Sale").set(given).debit("A", 0, given);
  const shown = { at: new Date("2026-01-01"), tags: [], big: 5, twice: 2 };
  entry.transactions[0].debit = 9;
  expect([entry.journal, entry.transactions]).toMatchObject([
    { ...shown, n: 2 },
    [{ ...shown, n: 1, debit: 0, meta: { tier: "basic" } }],
  ]);
  expect(() => (entry.transactions = [])).toThrow("package's own Book");
  const journal = await entry.commit();
  const { lines, ...read } = await book.journal(journal._id);
  expect([journal.toObject(), entry.journal.toObject()]).toEqual([read, read]);
  expect(lines).toMatchObject(entry.transactions);
});

test("timestamps, aliases, dotted keys and nested refs work as in Mongoose", async () => {
  const { connection, uri } = await open();
  const Person = connection.model("Person", new Schema({ name: String }));
  const owner = { type: Schema.Types.ObjectId, ref: "Person" };
  const child = new Schema(
    { inner: [new Schema({ a: String }, { timestamps: { createdAt: "made" } })] },
    { timestamps: true },
  );
  const { book } = await open(
    {
      transaction: {
        child,
        n: { type: Number, alias: "count" },
        "place.city": String,
        "place.owner": owner,
        items: [{ owner }],
        payer: { ...owner, ref: Person },
      },
      journal: new Schema({ note: String }, { timestamps: true }),
      refs: { Person },
    },
    { uri },
  );
  const { _id } = await Person.create({ name: "Customer" });
  const journal = await book
    .entry("")
    .debit("A", 0, {
      child: { inner: [{}] },
      count: "3",
      "place.city": "Oslo",
      "place.owner": _id,
      items: [{ owner: _id }],
      payer: _id,
    })
    .commit();
  const [row] = (await book.ledger({ count: 3, "place.city": "Oslo" }, ["place.owner", "items.owner", "payer"]))
    .results;
  const [date, person] = [expect.any(Date), { name: "Customer" }];
  expect([journal, row]).toMatchObject([
    { createdAt: date },
    {
      n: 3,
      child: { updatedAt: date, inner: [{ made: date }] },
      place: { city: "Oslo", owner: person },
      items: [{ owner: person }],
      payer: person,
    },
  ]);
  expect(row.meta).toBeUndefined();
});

test("refs from another connection populate from there, with a warning if the ledger's has that name too", async () => {
  const Person = (await connect()).model("Person", new Schema({ name: String }));
  const { book, connection } = await open({
    transaction: { _person: { type: Schema.Types.ObjectId, ref: "Person" } },
    refs: { Person },
  });
  connection.model("Person", Person.schema);
  await move(book, 1, { _person: (await Person.create({ name: "There" }))._id }).commit();
  const read = async () => expect((await book.ledger({}, ["_person"])).results[0]._person.name).toBe("There");
  expect(await warningsOf(() => read().then(read))).toEqual([expect.stringMatching(/^REF_CONNECTION/)]);
});

test("meta may be a union, and a zod 3 schema gets one clear sentence", async () => {
  const meta = z.discriminatedUnion("kind", [
    z.object({ kind: z.literal("card"), last4: z.string().trim() }),
    z.object({ kind: z.literal("bank"), iban: z.string() }),
  ]);
  const { book } = await open({ meta });
  await move(book, 1, { kind: "card", last4: " 4242" }).commit();
  await expect(move(book, 1, { kind: "card", last4: "1", iban: "DE" }).commit()).rejects.toThrow('"iban"');
  await expect(move(book, 1, { kind: "bank" }).commit()).rejects.toThrow("meta.iban");
  expect([
    (await book.balance({ last4: "4242 ", kind: "card" })).notes,
    await outcomeOf(book.balance({ ibna: 1 })),
  ]).toEqual([2, "InvalidInputError"]);
  expect(() => library.defineLedger({ meta: z3.object({}) })).toThrow('import { z } from "zod/v4"');
});

test("isAccount says what may be posted to", () => {
  const { isAccount } = library.defineLedger({ accounts: { "Wallets:*": { type: "liability" } } });
  expect(
    ["Wallets:1", "Wallets", "Wallets:", "Wallets:1:2", "Wallets:*", "Other", 5, undefined].filter(isAccount),
  ).toEqual(["Wallets:1"]);
  expect(["A:B", "A::B", ""].filter(library.defineLedger().isAccount)).toEqual(["A:B"]);
});
