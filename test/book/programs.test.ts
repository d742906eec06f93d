// What programs written for Medici do, and what TypeScript apps ask for.
import mongoose, { Schema, Types } from "mongoose";
import * as library from "typed-ledger";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { z as z3 } from "zod/v3";
import {
  begin,
  connect,
  errorOf,
  eventually,
  freshUri,
  move,
  open,
  outcomeOf,
  times,
  warningsOf,
} from "../support/ledger.js";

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

async function shop(options) {
  const ledger = await open(
    {
      transaction: {
        channel: { type: String, enum: ["web", "pos"] },
        level: Number,
        _person: Schema.Types.ObjectId,
        tags: [String],
        due: Date,
      },
      journal: { invoice: { type: String, index: true }, total: Number },
      meta: z.looseObject({ size: z.number().optional(), gift: z.boolean().optional() }),
    },
    options,
  );
  const journals = [];
  for (let index = 0; index < 5; index++)
    journals.push(
      await move(ledger.book, 2 ** index, {
        memo: `M${index}`,
        date: Math.min(index, 2),
        channel: index % 2 ? "pos" : "web",
        level: index,
        size: index,
      })
        .set({ invoice: `A-${index}`, total: index })
        .commit(),
    );
  await move(new ledger.Book("Other"), 100).set({ invoice: "A-1" }).commit();
  return { ...ledger, made: journals };
}

test("any query can ask by the journal's fields, through their index, and is right after an edit", async () => {
  const { book, db, journals, connection, initModels } = await shop();
  const sum = async (_journal, options) => (await book.balance({ account: "Income", _journal }, options)).balance;
  expect([
    await sum({ invoice: "A-1" }),
    await sum({ total: { $gte: "3" }, memo: /M/ }),
    await sum({ invoice: "none" }),
    await sum({ voided: false }),
  ]).toEqual([2, 24, 0, 31]);
  for (const bad of [
    { invoce: "A" },
    { total: "x" },
    { invoice: undefined },
    { book: "Other" },
    { invoice: { $where: "1" } },
  ])
    expect(await outcomeOf(sum(bad))).toBe("InvalidInputError");
  const query = { _journal: { total: { $lt: 2 } } };
  const first = await book.page(query, { limit: 3 });
  await journals.updateOne({ invoice: "A-4" }, { $set: { total: 0 } });
  expect([await sum({ total: 0 }), memos(await book.page(query, { limit: 3, after: first.next }))]).toEqual([
    17,
    ["M0"],
  ]);
  expect(await outcomeOf(book.page({ _journal: { total: 1 } }, { limit: 3, after: first.next }))).toBe(
    "InvalidInputError",
  );
  let streamed = 0;
  for await (const row of book.stream(query)) streamed += row.credit;
  expect([
    streamed,
    (await book.statement({ ...query, account: "Income" })).closing,
    (await book.trialBalance(query)).debit,
  ]).toEqual([19, 19, 19]);

  await initModels();
  const session = await begin(connection);
  await move(book, 50).set({ invoice: "A-1" }).commit({ session });
  expect(await sum({ invoice: "A-1" }, { session })).toBe(52);
  await session.abortTransaction();
  await db.command({ profile: 2 });
  await sum({ invoice: "A-1" });
  await db.command({ profile: 0 });
  expect((await db.collection("system.profile").findOne({ ns: journals.namespace })).planSummary).toContain("invoice");
});

test("a journal's field may match 100,000 journals", async () => {
  const { book, db, lines, journals, initModels } = await open(
    { journal: { batch: Number } },
    { connection: { autoIndex: false } },
  );
  await initModels();
  const numbers = [{ $limit: 1 }, { $project: { _id: 0, n: { $range: [0, 100_001] } } }, { $unwind: "$n" }];
  await db.collection("seed").insertOne({});
  await db
    .collection("seed")
    .aggregate([
      ...numbers,
      { $project: { book: "Main", batch: { $min: ["$n", 1] } } },
      { $out: journals.collectionName },
    ])
    .toArray();
  const line = {
    _id: 0,
    _journal: "$_id",
    book: 1,
    accounts: "Income",
    credit: { $literal: 1 },
    debit: { $literal: 0 },
    datetime: "$$NOW",
  };
  await journals.aggregate([{ $project: line }, { $out: lines.collectionName }]).toArray();
  const query = { account: "Income", _journal: { batch: 1 } };
  expect([(await book.balance(query)).balance, (await book.page(query, { limit: 2 })).results.length]).toEqual([
    100_000, 2,
  ]);
});

test("journals come in pages, with their lines", async () => {
  const { book, made } = await shop();
  await made[1].void("Undone", { date: 1 });
  const all = async (query, order) => {
    const seen = [];
    for (let after; after !== null;) {
      const page = await book.journals(query, { limit: 2, after, order });
      [after] = [page.next, seen.push(...memos(page))];
    }
    return seen.join();
  };
  expect([await all({}), await all({}, "asc")]).toEqual(["M4,M3,M2,Undone,M1,M0", "M0,M1,Undone,M2,M3,M4"]);
  expect([
    await all({ voided: true }),
    await all({ voided: false, end_date: 1 }),
    await all({ invoice: { $in: ["A-3", "A-0"] }, start_date: 1 }),
    await all({ memo: /^U/ }),
  ]).toEqual(["M1", "Undone,M0", "M3", "Undone"]);
  expect((await book.journals({ total: "4" }, { limit: 1 })).results).toEqual([await book.journal(made[4]._id)]);
  const { next: ofLines } = await book.page({}, { limit: 1 });
  for (const work of [
    book.journals({ channel: "web" }, { limit: 1 }),
    book.journals({}, {}),
    book.journals({}, { limit: 1, after: ofLines }),
  ].map(outcomeOf))
    expect(await work).toBe("InvalidInputError");
});

test("parseQuery casts text by the schemas, and refuses the rest by name", async () => {
  const { book } = await shop();
  const id = new Types.ObjectId();
  const parse = (text) => book.parseQuery(new URLSearchParams(text));
  expect(
    await parse(
      `account=A&account=B&channel=web&channel=pos&level=2&size=3&gift=false&_person=${id}&tags=a&memo=&end_date=2026-01-01T00:00:00Z&excludeVoided=true&_journal.total=1&credit=1.5`,
    ),
  ).toEqual({
    account: ["A", "B"],
    channel: { $in: ["web", "pos"] },
    level: 2,
    size: 3,
    gift: false,
    _person: id,
    tags: "a",
    end_date: new Date("2026-01-01"),
    excludeVoided: true,
    _journal: { total: 1 },
    credit: 1.5,
  });
  const query = await book.parseQuery({
    account: "Income",
    level: ["1", "2", ""],
    channel: undefined,
    _journal: { invoice: "A-2" },
  });
  expect((await book.balance(query)).balance).toBe(4);
  for (const [params, culprit] of [
    ["channel=fax", "fax"],
    ["level=x", "level"],
    ["level= ", "level"],
    ["size=big", "big"],
    ["_person=1", "_person"],
    ["due=2026-02-30", "due"],
    ["excludeVoided=yes", "yes"],
    ["credit=lots", "lots"],
    ["chanel=web", "chanel"],
    ["channel[$ne]=web", "channel[$ne]"],
    ["$where=1", "$where"],
    ["book=Other", "book"],
    ["__proto__=1", "__proto__"],
    ["meta.other=1", "meta.other"],
    ["_seq=1", "_seq"],
    ["end_date=1&end_date=2", "end_date"],
    [{ channel: { $ne: "web" } }, "$ne"],
    [{ level: [{ $gt: "1" }] }, "level"],
  ]) {
    const error = await errorOf(typeof params === "string" ? parse(params) : book.parseQuery(params));
    expect(error, culprit).toMatchObject({ name: "InvalidInputError", message: expect.stringContaining(culprit) });
  }
});

test("filter selects what the ledger would, for the model and for the driver", async () => {
  const { book, made, models, lines } = await shop();
  await made[2].void();
  for (const query of [
    {},
    { account: "Assets", channel: "web", size: { $gt: 0 } },
    { excludeVoided: true, end_date: 2 },
    { _journal: { invoice: "A-1" } },
    { account: [] },
  ]) {
    const [filter, { total }] = [await book.filter(query), await book.ledger(query)];
    expect([
      await models.Transaction.countDocuments(filter),
      (await lines.aggregate([{ $match: filter }]).toArray()).length,
    ]).toEqual([total, total]);
  }
});

test("a slow search of journals has their index built, which syncIndexes keeps", async () => {
  const { book, journals, syncIndexes } = await open();
  await times(2, () => move(book, 1, { memo: "a".repeat(24) }).commit());
  const names = async () => (await journals.indexes()).map(({ name }) => name);
  expect(await names()).toEqual(["_id_"]);
  await journals.insertMany(Array.from({ length: 200 }, () => ({ book: "Main", memo: `${"a".repeat(150)}!` })));
  await eventually(async () => {
    await book.journals({ memo: /a*a*b?\d$/ }, { limit: 1 });
    expect(await names()).toContain("by_date");
  });
  await syncIndexes();
  expect(await names()).toContain("by_date");
});
