// Queries by a journal's fields, pages of journals, `parseQuery` and `filter`.
import { Schema, Types } from "mongoose";
import { expect, test } from "vitest";
import { z } from "zod";
import { begin, errorOf, eventually, move, open, outcomeOf, times } from "../support/ledger.js";

const memos = ({ results }) => results.map(({ memo }) => memo);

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
  // A first try may be in a snapshot from before the index, and is then repeated.
  const last = await db.collection("system.profile").findOne({ ns: journals.namespace }, { sort: { $natural: -1 } });
  expect(last.planSummary).toContain("invoice");
});

test("a journal's field may match 100,000 journals", { tags: "long" }, async () => {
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
