// Totals never outlive the lines that they sum. These run with the thresholds that users have.
import { setTimeout as sleep } from "node:timers/promises";
import { Schema } from "mongoose";
import { describe, expect, onTestFinished, test } from "vitest";
import { tuning } from "../../src/storage/tuning.js";
import {
  backUp,
  eventually,
  fill,
  move,
  open,
  outcomeOf,
  quietServer,
  settled,
  times,
  warnings,
} from "../support/ledger.js";
import { documentsRead, epochOf, mended } from "../support/totals.js";
import { startPeer } from "../support/peer.js";

const server = quietServer();
const start = (definition, options) => open(definition, { server: server.uri, ...options });
const income = { account: "Income" };
const balanceOf = async ({ book }, query = income) => (await book.balance(query)).balance;
const accounts = { "Assets:Cash": { type: "asset" }, Income: { type: "income", min: 0 } };
const spend = (book, amount) => outcomeOf(move(book, amount, { from: "Income", to: "Assets:Cash" }).commit());

describe("through the model, the next answer in any process is right", () => {
  const one = (journal) => ({ _journal: journal._id, accounts: "Income" });
  const EDITS = {
    updateOne: [154, (Line, journal) => Line.updateOne(one(journal), { credit: 5 })],
    updateMany: [300, (Line) => Line.updateMany({}, { $mul: { credit: 2, debit: 2 } })],
    findOneAndUpdate: [149, (Line, journal) => Line.findOneAndUpdate(one(journal), { accounts: "Other" })],
    save: [151, async (Line, journal) => (await Line.findOne(one(journal))).set({ credit: 2 }).save()],
    deleteMany: [149, (Line, journal) => Line.deleteMany({ _journal: journal._id })],
    "a document's deleteOne": [149, async (Line, journal) => (await Line.findOne(one(journal))).deleteOne()],
    findOneAndDelete: [149, (Line, journal) => Line.findOneAndDelete(one(journal))],
    replaceOne: [
      150,
      async (Line, journal, book) =>
        Line.replaceOne(one(journal), { ...(await book.ledger(one(journal))).results[0], memo: "New" }),
    ],
    bulkWrite: [
      149,
      (Line, journal) => Line.bulkWrite([{ updateOne: { filter: one(journal), update: { book: "Other" } } }]),
    ],
    "an insert of a numbered copy": [
      151,
      async (Line, journal) =>
        Line.collection.insertOne(await Line.collection.findOne(one(journal), { projection: { _id: 0 } })),
    ],
    $merge: [
      450,
      (Line) =>
        Line.aggregate([
          { $match: { accounts: "Income" } },
          { $project: { credit: { $literal: 3 } } },
          { $merge: "medici_transactions" },
        ]),
    ],
  };

  test("for each way to write", { tags: "long" }, async () => {
    for (const [name, [expected, edit]] of Object.entries(EDITS)) {
      const ledger = await start();
      const other = await start({}, { uri: ledger.uri });
      const [journal] = await fill(ledger);
      expect(await balanceOf(other)).toBe(150);
      await edit(ledger.models.Transaction, journal, ledger.book);
      expect([await balanceOf(other), await balanceOf(ledger)], name).toEqual([expected, expected]);
    }
  });

  test("in a transaction, from the moment that it commits, and not if it aborts", async () => {
    const ledger = await start({ accounts });
    const { book, models, mongoTransaction, uri } = ledger;
    const [journal] = await fill(ledger);
    const peer = await startPeer("ours", uri);
    const edit = (isKept) =>
      mongoTransaction(async (session) => {
        await models.Transaction.deleteMany({ _journal: journal._id }, { session });
        expect([
          (await book.balance(income, { session })).balance,
          (await peer.call("balance", "Main", income)).balance,
        ]).toEqual([149, 150]);
        if (!isKept) throw new RangeError("Abort");
      });
    await expect(edit(false)).rejects.toThrow(RangeError);
    expect(await balanceOf(ledger)).toBe(150);
    await edit(true);
    expect([(await peer.call("balance", "Main", income)).balance, await spend(book, 150)]).toEqual([
      149,
      "BalanceLimitError",
    ]);
    await mended(ledger);
    expect([await balanceOf(ledger), await spend(book, 149)]).toEqual([149, "done"]);
  });

  test("also where the totals were checked while that transaction was open", async () => {
    const ledger = await start({ accounts });
    const { book, models, mongoTransaction } = ledger;
    const [first, second] = [await move(book, 7).commit(), await move(book, 1000).commit()];
    await fill(ledger);
    const reader = await start({ accounts }, { uri: ledger.uri });
    await mongoTransaction((session) => models.Transaction.deleteMany({ _journal: first._id }, { session }));
    await mongoTransaction(async (session) => {
      await models.Transaction.deleteMany({ _journal: second._id }, { session });
      await move(reader.book, 10, { from: "Assets:Cash", to: "Assets:Cash" }).commit();
      for (const end = Date.now() + 2000; Date.now() < end; await sleep(60)) expect(await balanceOf(reader)).toBe(1150);
    });
    expect([await spend(reader.book, 1000), await balanceOf(reader)]).toEqual(["BalanceLimitError", 150]);
  });
});

test.each([
  ["the model", ({ models }) => models.Transaction],
  ["the driver", ({ lines }) => lines],
])(
  "flags that are edited through %s show in filters, and cost the totals nothing",
  { tags: "long" },
  async (route, through) => {
    const ledger = await start({ transaction: { pending: Boolean } });
    const { book, totals } = ledger;
    const journals = await fill(ledger, 600, { pending: true, state: "new" });
    const pending = async () => [
      (await book.ledger({ ...income, pending: true, perPage: 5 })).total,
      await balanceOf(ledger, { ...income, state: "new" }),
    ];
    await eventually(async () =>
      expect([await pending(), await totals.countDocuments({ upTo: { $exists: true } })]).toEqual([[600, 600], 2]),
    );
    const before = [await epochOf(ledger), await totals.findOne({ _id: "doubts" })];
    await through(ledger).updateMany(
      { _journal: { $in: journals.slice(20).map(({ _id }) => _id) } },
      { $set: { pending: false, "meta.state": "paid" } },
    );
    const check = async () => expect(await pending()).toEqual([20, 20]);
    await (route === "the model" ? check() : eventually(check));
    await through(ledger).updateMany({}, { $set: { pending: false } });
    expect(await pending()).toEqual([0, 20]);
    await sleep(20);
    await new ledger.Book("Main", { balanceSnapshotSec: 0.01 }).balance(income);
    expect([await epochOf(ledger), await totals.findOne({ _id: "doubts" })]).toEqual(before);
  },
);

describe("after a wipe or a restore, the next answer is right", () => {
  test.each([
    ["emptied", (collection) => collection.deleteMany({})],
    ["dropped", (collection) => collection.drop()],
  ])("the lines and journals are %s", async (_, wipe) => {
    const seen = warnings();
    const ledger = await start({ accounts });
    const { book, lines, journals } = ledger;
    await fill(ledger);
    for (const collection of [lines, journals]) await wipe(collection);
    await move(book).commit();
    expect([await balanceOf(ledger), await spend(book, 2), (await book.trialBalance()).debit]).toEqual([
      1,
      "BalanceLimitError",
      1,
    ]);
    await times(200, () => move(book).commit());
    await settled(ledger);
    // A collection that was dropped has lost its indexes, which may be warned of.
    const others = seen.filter(({ code }) => code !== "TYPED_LEDGER_INDEXES_MISSING");
    expect([await balanceOf(ledger), (await book.verify()).problems, others]).toEqual([201, [], []]);
  });

  test("the lines are from an earlier moment", async () => {
    const ledger = await start({ accounts });
    await move(ledger.book, 100).commit();
    const restore = await backUp(ledger.lines, ledger.journals);
    await move(ledger.book, 1850).commit();
    await fill(ledger);
    await restore();
    expect([await spend(ledger.book, 2000), await balanceOf(ledger)]).toEqual(["BalanceLimitError", 100]);
  });

  test("the totals alone are from an earlier moment", async () => {
    const ledger = await start({ accounts });
    await move(ledger.book, 1850).commit();
    await fill(ledger);
    const restore = await backUp(ledger.totals);
    await spend(ledger.book, 2000);
    await ledger.book.rebuild();
    await restore();
    expect([await balanceOf(ledger), await spend(ledger.book, 2000)]).toEqual([0, "BalanceLimitError"]);
    await mended(ledger);
    expect(await balanceOf(ledger)).toBe(0);
  });

  test.each(["lines", "totals"])(
    "the %s are from before an edit that has been mended, with nothing written since",
    async (which) => {
      const ledger = await start();
      const [journal] = await fill(ledger);
      const restore = await backUp(ledger[which]);
      await ledger.models.Transaction.deleteMany({ _journal: journal._id });
      await mended(ledger);
      await restore();
      expect(await balanceOf(ledger)).toBe(which === "lines" ? 150 : 149);
    },
  );
});

describe("any other edit is noticed with no call", () => {
  test("within 15 seconds, with one warning", { tags: "long" }, async () => {
    const seen = warnings();
    const ledger = await start();
    const { book, lines } = ledger;
    const first = await move(book, 1000).commit();
    await fill(ledger);
    await lines.deleteMany({ _journal: first._id });
    // Time on a busy machine proves nothing, so this reads once, at the age from which a search is waited for.
    expect(2 * tuning.searchEveryMs).toBeLessThan(15_000);
    await sleep(2 * tuning.searchEveryMs);
    expect(await balanceOf(ledger)).toBe(150);
    await mended(ledger);
    expect([await balanceOf(ledger), seen.map(({ code }) => code)]).toEqual([150, ["TYPED_LEDGER_TOTALS_MENDED"]]);
  });

  const line = (lines) => lines.findOne({ accounts: "Income" }, { sort: { _id: 1 } });
  const EDITS = {
    amount: [151, ({ lines }) => lines.updateOne({ accounts: "Income" }, { $set: { credit: 2 } })],
    pipeline: [151, ({ lines }) => lines.updateOne({ accounts: "Income" }, [{ $set: { credit: 2 } }])],
    number: [150, ({ lines }) => lines.updateOne({ accounts: "Income" }, { $unset: { _seq: "" } })],
    replacement: [
      150,
      async ({ lines }) => line(lines).then(({ _seq, ...row }) => lines.replaceOne({ _id: row._id }, row)),
    ],
    copy: [151, async ({ lines }) => line(lines).then(({ _id, ...row }) => lines.insertOne(row))],
    "part of the totals": [150, ({ totals }) => totals.deleteMany({ account: "Income" })],
    "a copy, in a transaction": [
      151,
      async ({ lines, mongoTransaction }) => {
        const { _id, ...row } = await line(lines);
        await mongoTransaction((session) => lines.insertOne(row, { session }));
      },
    ],
    "a copy, in a transaction that also commits an entry": [
      152,
      async ({ book, lines, mongoTransaction }) => {
        const { _id, ...row } = await line(lines);
        await mongoTransaction(async (session) => {
          await move(book).commit({ session });
          await lines.insertOne(row, { session });
        });
      },
    ],
    "a number, in a transaction": [
      150,
      ({ lines, mongoTransaction }) =>
        mongoTransaction((session) => lines.updateOne({ accounts: "Income" }, { $set: { _seq: null } }, { session })),
    ],
    "part of the totals, in a transaction": [
      150,
      ({ totals, mongoTransaction }) =>
        mongoTransaction((session) => totals.deleteMany({ account: "Income" }, { session })),
    ],
    "a model's $merge that is read with for await": [
      450,
      async ({ models }) => {
        const stages = [{ $match: { accounts: "Income" } }, { $project: { credit: { $literal: 3 } } }];
        for await (const row of models.Transaction.aggregate([...stages, { $merge: "medici_transactions" }]))
          expect.unreachable(`A $merge gives no rows, but gave ${row}`);
      },
    ],
    "a $merge from the model of journals": [
      450,
      ({ models }) =>
        models.Journal.aggregate([
          { $project: { _id: { $last: "$_transactions" }, credit: { $literal: 3 } } },
          { $merge: "medici_transactions" },
        ]),
    ],
    "in a transaction": [
      151,
      ({ lines, mongoTransaction }) =>
        mongoTransaction((session) => lines.updateOne({ accounts: "Income" }, { $set: { credit: 2 } }, { session })),
    ],
  };
  test.each(Object.keys(EDITS))("within balanceSnapshotSec if that is sooner: %s", async (name) => {
    const ledger = await start({}, { book: { balanceSnapshotSec: 0.3 } });
    await fill(ledger);
    await EDITS[name][1](ledger);
    await sleep(320);
    expect(await balanceOf(ledger)).toBe(EDITS[name][0]);
    await mended(ledger);
    expect(await balanceOf(ledger)).toBe(EDITS[name][0]);
  });

  test("edits of a memo and then of a meta key cost no audit", async () => {
    const ledger = await start({}, { book: { balanceSnapshotSec: 0.05 } });
    const { lines, totals } = ledger;
    await fill(ledger, 20, { state: "new" });
    const before = await totals.findOne({ _id: "doubts" });
    await lines.updateMany({}, { $set: { memo: "Edited" } });
    await lines.updateMany({}, { $set: { "meta.state": "paid" } });
    await eventually(async () => {
      await balanceOf(ledger);
      expect((await totals.findOne({ _id: "watch" })).edited).toEqual(expect.arrayContaining(["memo", "meta.state"]));
    });
    expect(await totals.findOne({ _id: "doubts" })).toEqual(before);
  });

  test("an edit to another book costs this one an audit, and not its totals", async () => {
    const ledger = await start();
    await fill(ledger);
    const [epoch, other] = [await epochOf(ledger), await move(new ledger.Book("Other")).commit()];
    await ledger.models.Transaction.deleteMany({ _journal: other._id });
    await mended(ledger);
    expect(await epochOf(ledger)).toBe(epoch);
  });

  test("the ledger's own work is not taken for an edit", async () => {
    const ledger = await start({ accounts }, { book: { balanceSnapshotSec: 0.05 } });
    const { book, totals } = ledger;
    const [journal] = await fill(ledger);
    const before = await totals.findOne({ _id: "doubts" });
    await journal.void();
    await book.capture((await move(book).hold())._id);
    await fill(ledger, 20);
    await times(100, () => move(book).commit());
    await settled(ledger);
    await sleep(60);
    await book.balance(income);
    expect(await totals.findOne({ _id: "doubts" })).toEqual(before);
  });
});

describe("an audit tells apart edits that keep every simple sum", () => {
  test("one invoice moves a month on, and another a month back", async () => {
    const ledger = await start();
    const { book, models } = ledger;
    const [january, april] = await times(2, (index) => move(book, 100, { date: `2025-0${1 + 3 * index}-15` }).commit());
    await fill(ledger);
    await models.Transaction.updateMany({ _journal: january._id }, { datetime: new Date("2025-02-15") });
    await models.Transaction.updateMany({ _journal: april._id }, { datetime: new Date("2025-03-15") });
    await mended(ledger);
    const inMonth = (month) => ({ ...income, start_date: `2025-0${month}-01`, end_date: `2025-0${month}-28` });
    expect(await times(4, (index) => balanceOf(ledger, inMonth(index + 1)))).toEqual([0, 100, 100, 0]);
  });

  test("two lines change places, among accounts that share one hash", async () => {
    const { namedInAudit } = tuning;
    onTestFinished(() => void Object.assign(tuning, { namedInAudit }));
    tuning.namedInAudit = 0;
    const ledger = await start();
    await times(2, (index) => move(ledger.book, 10 + index, { to: `Wallets:${index}` }).commit());
    await fill(ledger);
    for (const [credit, accounts] of [
      [10, "Wallets:1"],
      [11, "Wallets:0"],
    ])
      await ledger.models.Transaction.updateOne({ credit }, { accounts });
    await mended(ledger);
    expect(await times(2, (index) => balanceOf(ledger, { account: `Wallets:${index}` }))).toEqual([11, 10]);
  });
});

test("a case-blind collation keeps books and accounts apart, and still applies to the caller's own filters", async () => {
  const { db, uri } = await start();
  const collation = { locale: "en", strength: 2 };
  for (const name of ["medici_transactions", "medici_journals"]) await db.createCollection(name, { collation });
  const ledger = await start({ transaction: new Schema({ client: String }, { collation }) }, { uri });
  const { book, Book, models } = ledger;
  const [lower, journal] = [new Book("main"), await move(book, 7, { to: "income", client: "Acme" }).commit()];
  for (let turn = 0; turn < 15; turn++) await times(10, () => move(book, 10, { client: "Acme" }).commit());
  for (const isRebuilt of [false, true]) {
    if (isRebuilt) await book.rebuild();
    expect([
      await balanceOf(ledger),
      await balanceOf(ledger, { ...income, client: "ACME" }),
      await balanceOf({ book: lower }, {}),
    ]).toEqual([1500, 1500, 0]);
    expect((await book.trialBalance({ client: "acme" })).rows.map(({ account }) => account)).toEqual([
      "Assets:Cash",
      "Income",
      "income",
    ]);
    expect([
      (await lower.ledger({})).total,
      (await lower.ledger({ client: "acme" })).total,
      await lower.listAccounts(),
    ]).toEqual([0, 0, []]);
  }
  expect([await outcomeOf(lower.void(journal._id)), (await book.verify()).problems]).toEqual([
    "JournalNotFoundError",
    [],
  ]);
  expect(await models.Transaction.countDocuments(await lower.filter({}))).toBe(0);
  await mended(ledger);
  expect(await documentsRead(ledger, () => book.balance(income))).toBeLessThan(50);
});
