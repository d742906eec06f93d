// The traps of summing from totals. Each test first makes sure that totals are in use.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import {
  begin,
  commandsOf,
  connect,
  eventually,
  failCommand,
  move,
  open,
  quietServer,
  settled,
  times,
  warnings,
} from "../support/ledger.js";
import { lowerThresholds } from "../support/thresholds.js";
import { documentsRead } from "../support/totals.js";

lowerThresholds();
const server = quietServer();
const start = (definition, options) => open(definition, { server: server.uri, ...options });
const income = { account: "Income" };
const DAY = 86_400_000;

/** Waits until reading has made the book's totals catch up, and the background work that did so has ended. */
async function folded(ledger, count) {
  const { book, lines, totals } = ledger;
  await eventually(async () => {
    await book.balance({});
    await settled(ledger);
    const total = await totals.findOne({ account: null, month: null, notes: { $exists: true } });
    expect(total?.notes).toBeGreaterThan(count - 3);
    expect(await lines.countDocuments({ _seq: null })).toBeLessThan(3);
  });
}

test("a book written without numbers speeds up by itself, and then reads no history", async () => {
  const ledger = await start();
  const { book, Book, lines } = ledger;
  await times(60, (index) =>
    move(new Book("Main", { balanceSnapshotSec: 0 }), 1, { date: index * DAY, client: "a" }).commit(),
  );
  expect([await lines.countDocuments({ _seq: { $exists: true } }), await ledger.totals.countDocuments()]).toEqual([
    0, 0,
  ]);
  await folded(ledger, 120);
  // A checkpoint is saved once a majority has its lines.
  await eventually(async () => {
    await book.balance({ ...income, client: "a" });
    expect(await ledger.totals.countDocuments({ upTo: { $exists: true } })).toBe(1);
  });
  await settled(ledger);

  for (const [read, expected] of [
    [() => book.balance(income), { balance: 60, notes: 60 }],
    [() => book.balance({ ...income, client: "a" }), { notes: 60 }],
    [() => book.balance({ ...income, start_date: 2.5 * DAY, end_date: 50 * DAY }), { notes: 48 }],
    [() => book.ledger({ ...income, perPage: 2 }), { total: 60 }],
    [() => book.trialBalance(), { debit: 60 }],
  ]) {
    // The history is 120 lines, and 60 of them are the account's.
    // The profiler also counts any background work, so one low count is enough.
    await eventually(async () => expect(await documentsRead(ledger, read)).toBeLessThan(30));
    expect(await read()).toMatchObject(expected);
  }
  const scanning = new Book("Main", { balanceSnapshotSec: 0 });
  expect(await documentsRead(ledger, () => scanning.balance(income))).toBeGreaterThanOrEqual(60);
  expect(
    JSON.stringify([await book.ledger({}), await book.statement({}), await book.page({}, { limit: 5 })]),
  ).not.toContain("_seq");
});

test("a range that ends near midnight is not spoilt by a bad or a huge amount just outside it", async () => {
  for (const outside of [7, NaN, 1e29]) {
    const { book, lines } = await start();
    await move(book, 0.1, { date: 2 * DAY }).commit();
    const { _id } = await move(book, 1, { date: 3 * DAY - 5 }).commit();
    await lines.updateOne({ _journal: _id, accounts: "Income" }, { $set: { credit: outside } });
    await book.rebuild();
    expect(await book.balance({ ...income, end_date: 3 * DAY - 10 })).toEqual({ balance: 0.1, notes: 1 });
    expect(await book.balance({ ...income, start_date: 2 * DAY + 1, end_date: 3 * DAY - 10 })).toEqual({
      balance: 0,
      notes: 0,
    });
  }
});

test("a transaction that commits late is not lost", async () => {
  const ledger = await start();
  const { book, connection } = ledger;
  await book.rebuild();
  const session = await begin(connection);
  await move(book, 100, { client: "a" }).commit({ session });
  await times(20, () => move(book, 1, { client: "a" }).commit());
  await folded(ledger, 40);
  for (const query of [income, { ...income, client: "a" }]) expect((await book.balance(query)).balance).toBe(20);
  await session.commitTransaction();
  for (const query of [income, { ...income, client: "a" }]) expect((await book.balance(query)).balance).toBe(120);
});

test(
  "sums stay right through numbering, folds, rebuilds and drops, for us and for a plain scan",
  { tags: "long" },
  async () => {
    const { book, Book, lines, totals } = await start();
    const scanning = new Book("Main", { balanceSnapshotSec: 0 });
    await times(200, () => move(scanning, 1, { client: "a" }).commit());
    let done = false;
    const churn = (async () => {
      for (let round = 0; round < 3; round++) await book.rebuild().then(() => totals.drop());
    })().finally(() => (done = true));
    let reads = 0;
    for (; !done; reads++) {
      const [plain] = await lines
        .aggregate([{ $match: { book: "Main", accounts: "Income" } }, { $count: "notes" }])
        .toArray();
      expect([
        plain.notes,
        (await book.balance(income)).balance,
        (await book.balance({ ...income, client: "a", start_date: 0 })).balance,
      ]).toEqual([200, 200, 200]);
    }
    await churn;
    expect(reads).toBeGreaterThan(5);
    const withSeq = (await lines.indexes()).filter(({ key }) => "_seq" in key);
    expect(withSeq.map((index) => index.partialFilterExpression)).toEqual([
      { _seq: null },
      { _seq: { $exists: true } },
    ]);
  },
);

test("processes that number the same lines give each of them one number", { tags: "long" }, async () => {
  const ledger = await start();
  const { Book, uri } = ledger;
  await times(100, () => move(new Book("Main", { balanceSnapshotSec: 0 })).commit());
  const rivals = [ledger, await start({}, { uri }), await start({}, { uri })];
  await Promise.all(rivals.map((each) => folded(each, 200)));
  expect([await ledger.book.balance(income), (await ledger.book.verify()).problems]).toEqual([
    { balance: 100, notes: 100 },
    [],
  ]);
});

test("a dropped counter restarts at the highest number, in a new epoch", async () => {
  const ledger = await start();
  const { book, totals } = ledger;
  await times(20, () => move(book).commit());
  await book.rebuild();
  const before = await totals.findOne({ counter: { $exists: true } });
  await totals.drop();
  await times(20, () => move(book).commit());
  await folded(ledger, 80);
  const after = await totals.findOne({ counter: { $exists: true } });
  expect(after.epoch).not.toEqual(before.epoch);
  expect(after.counter).toBeGreaterThanOrEqual(78);
  expect(await book.balance({ account: ["Income", "Assets", "Assets:Cash"] })).toEqual({ balance: 0, notes: 80 });
  await book.rebuild();
  expect(
    new Set((await totals.distinct("_id", { notes: { $exists: true } })).map((id) => JSON.parse(id.slice(5))[1])).size,
  ).toBe(1);
});

test("without its indexes a book is right, also in a caller's transaction, and nothing is numbered", async () => {
  const { book, lines, mongoTransaction } = await start();
  await times(10, () => move(book).commit());
  await book.rebuild();
  await lines.dropIndexes();
  for (let turn = 0; turn < 5; turn++) await move(book).commit();
  expect((await mongoTransaction((session) => book.balance(income, { session }))).balance).toBe(15);
  await book.rebuild();
  expect([(await book.balance(income)).balance, await lines.countDocuments({ _seq: null })]).toEqual([15, 10]);
});

test("a validator that refuses _seq stops the numbering with one warning, and no commit", async () => {
  const seen = warnings();
  for (const callers of [1, 8]) {
    const { book, db, lines } = await start();
    await book.rebuild();
    await db.command({ collMod: "medici_transactions", validator: { _seq: { $exists: false } } });
    for (let round = 0; round < 6; round++) await times(callers, () => move(book).commit());
    await eventually(async () => expect([(await book.balance(income)).balance, seen.length]).toEqual([6 * callers, 1]));
    expect([seen.pop().code, await lines.countDocuments({ _seq: { $exists: true } })]).toEqual([
      "TYPED_LEDGER_SEQ_REFUSED",
      0,
    ]);
  }
});

test("values of the wrong type stop no fold, and totals treat them as a scan does", async () => {
  const { book, Book, lines } = await start();
  const scanning = new Book("Main", { balanceSnapshotSec: 0 });
  const journals = await times(5, () => move(scanning, 1, { date: DAY }).commit());
  const changes = [{ datetime: "1970-01-02" }, { credit: "2.5" }, { accounts: 5 }, { currency: ["odd"] }];
  for (const [index, $set] of changes.entries())
    await lines.updateOne({ _id: journals[index]._transactions[1] }, { $set });
  await book.rebuild();
  expect(await book.balance(income)).toEqual({ balance: 5.5, notes: 4 });
  for (const query of [{}, { start_date: 0 }])
    expect(await book.trialBalance(query)).toEqual(await scanning.trialBalance(query));
  expect((await book.verify()).problems.map(({ kind }) => kind)).not.toContain("wrong-totals");

  await lines.updateOne({ _id: journals[4]._transactions[1] }, { $set: { credit: "many" } });
  await book.rebuild();
  for (const each of [book, scanning]) await expect(each.balance(income)).rejects.toThrow("no number");
  expect([(await book.balance({ account: "Assets" })).balance, (await book.ledger({ perPage: 1 })).total]).toEqual([
    -5, 10,
  ]);
});

test.each([
  ["an amount", ({ lines }) => lines.updateMany({}, { $mul: { credit: 2, debit: 2 } })],
  [
    "a date",
    ({ lines, journals }) =>
      Promise.all([lines, journals].map((each) => each.updateMany({}, { $set: { datetime: new Date(3 * DAY) } }))),
  ],
  ["an account", ({ lines }) => lines.updateOne({}, { $set: { accounts: "B", account_path: ["B"] } })],
  [
    "a total",
    ({ totals }) => totals.updateOne({ account: "Income", month: 1970 * 12 }, { $inc: { "days.d02.credit": 1 } }),
  ],
])("verify notices %s edited by hand, and rebuild mends the totals", async (_, edit) => {
  const ledger = await start();
  const { book, Book } = ledger;
  // This book starts no background work, which could notice the edit before `verify` does.
  await times(4, () => move(new Book("Main", { balanceSnapshotSec: 0 }), 1, { date: DAY }).commit());
  await book.rebuild();
  await edit(ledger);
  expect([...new Set((await book.verify()).problems.map(({ kind }) => kind))]).toEqual(["wrong-totals"]);
  const progress = [];
  await book.rebuild({ onProgress: (each) => progress.push(each) });
  expect([(await book.verify()).problems, progress.at(-1)]).toEqual([[], { done: 8, total: 8 }]);
  const query = { end_date: 2 * DAY };
  expect(await book.trialBalance(query)).toEqual(await new Book("Main", { balanceSnapshotSec: 0 }).trialBalance(query));
});

test("a checkpoint belongs to its whole filter, expires, and never covers voiding", async () => {
  const { book, Book, lines, totals } = await start();
  const values = [1, "1", new Date(1), /1/, { a: 1, b: 2 }, { b: 2, a: 1 }];
  const journals = await times(21, (index) =>
    move(book, 1, { tag: values[Math.floor((Math.sqrt(8 * index + 1) - 1) / 2)] }).commit(),
  );
  await book.rebuild();
  const count = async (query, from = book) => (await from.balance(query)).notes / 2;
  for (let round = 0; round < 2; round++) {
    expect(await Promise.all([...values, { $gt: 0 }].map((tag) => count({ tag })))).toEqual([1, 2, 3, 6, 5, 6, 1]);
    expect([await count({ tag: 1, end_date: 0 }), await count({ voided: { $ne: true } })]).toEqual([0, 21]);
  }
  await eventually(async () => {
    for (const tag of [...values, { $gt: 0 }]) await count({ tag });
    expect(await totals.countDocuments({ upTo: { $exists: true } })).toBeGreaterThanOrEqual(7);
  });
  await journals[20].void();
  expect(await count({ voided: true })).toBe(1);

  await lines.updateMany({ "meta.tag": "1" }, { $set: { "meta.tag": 1 } });
  await sleep(20);
  expect(await count({ tag: 1 }, new Book("Main", { balanceSnapshotSec: 0.01 }))).toBe(3);
});

test("background work never uses a caller's session, and a read leaves no transaction open", async () => {
  const ledger = await start({}, { connection: { monitorCommands: true, appName: "tidy" } });
  const { book, Book, connection } = ledger;
  await times(20, () => move(new Book("Main", { balanceSnapshotSec: 0 })).commit());
  const commands = commandsOf(connection);
  const session = await begin(connection);
  await book.balance({ ...income, client: null }, { session });
  await eventually(async () => expect(await ledger.lines.countDocuments({ _seq: null })).toBe(1));
  const own = commands.filter(({ command }) => command.lsid?.id.toString("hex") === session.id.id.toString("hex"));
  expect(new Set(own.map(({ commandName }) => commandName))).toEqual(new Set(["find", "aggregate"]));
  await session.abortTransaction();

  await book.rebuild();
  await book.balance(income, { session });
  const admin = (await connect(ledger.uri)).getClient().db("admin");
  await eventually(async () =>
    expect(
      await admin
        .aggregate([
          { $currentOp: { idleSessions: true } },
          { $match: { appName: "tidy", transaction: { $exists: true } } },
        ])
        .toArray(),
    ).toEqual([]),
  );
});

test("a read that outlasts a database transaction still gets its answer", async () => {
  const { book, connection } = await start();
  await move(book).commit();
  const session = await connection.startSession();
  await failCommand(connection, { times: 1 }, { failCommands: ["aggregate"], errorCode: 290 });
  expect(await book.balance(income, { session })).toEqual({ balance: 1, notes: 1 });
  await session.endSession();
});
