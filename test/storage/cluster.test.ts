// The guarantees through `mongos`, on two shards and two routers.
/** @module-tag cluster */
import { isRepeat } from "typed-ledger";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { tuning } from "../../src/storage/tuning.js";
import {
  applyZones,
  freshDatabase,
  keepHistoriesMoving,
  openSharded,
  ownCluster,
  through,
} from "../support/cluster.js";
import { begin, commandsOf, errorOf, eventually, move, open, outcomeOf, override, times } from "../support/ledger.js";

const cluster = ownCluster();
const LINES_APART = { transactions: { key: { book: 1 }, on: "shardB" } };

const WALLET = {
  accounts: { "Assets:Cash": { type: "asset" }, Income: { type: "income" }, Wallet: { type: "liability", min: 0 } },
};
const deposit = (book, amount) => move(book, amount, { to: "Wallet" });
const spend = (book, amount) => move(book, amount, { from: "Wallet" });

/** Turns a fail point on, and resolves to a function that waits until the shard has reached it. */
async function hang(shard, failPoint) {
  const { count } = await shard.command({ configureFailPoint: failPoint, mode: "alwaysOn" });
  return () => shard.command({ waitForFailPoint: failPoint, timesEntered: count + 1, maxTimeMS: 120_000 });
}

test("a commit stays whole when its coordinator dies after deciding to commit", async () => {
  const ledger = await openSharded(cluster, LINES_APART, {}, { connection: { monitorCommands: true } });
  const { book, connection, stored } = ledger;
  const commit = () => move(book, 5).commit({ idempotencyKey: "sale" });
  await move(book).commit();
  // The first shard of a transaction coordinates it. That is the one with the keys.
  const [coordinator] = cluster.shards;
  const reached = await hang(coordinator, "hangBeforeSendingCommit");
  const commands = commandsOf(connection);
  const first = outcomeOf(commit());
  await reached();
  await coordinator.kill();
  // The router gives the commit up once it has found no primary for a while.
  const sent = () => commands.map(({ commandName }) => commandName).filter((name) => name.endsWith("Transaction"));
  await vi.waitFor(() => expect(sent().length).toBeGreaterThan(2), { timeout: 120_000, interval: 100 });
  await coordinator.start();
  await coordinator.untilPrimary();
  expect(["done", "CommitUnknownError"]).toContain(await first);
  expect(sent()).not.toContain("abortTransaction");
  await eventually(async () => expect(isRepeat(await commit())).toBe(true));
  await eventually(async () => expect(await stored()).toEqual([2, 4]));
  expect([(await book.balance({ account: "Income" })).balance, (await book.verify()).problems]).toEqual([6, []]);
});

describe("while the shard with the lines applies each commit four seconds late,", () => {
  async function delayCommits() {
    const set = (settings) => cluster.shards[1].command({ configureFailPoint: "failCommand", ...settings });
    const data = { failCommands: ["commitTransaction"], failInternalCommands: true, blockConnection: true };
    await set({ mode: "alwaysOn", data: { ...data, blockTimeMS: 4_000 } });
    onTestFinished(() => set({ mode: "off" }));
  }

  test("watch gives an entry with its lines", async () => {
    const { book } = await openSharded(cluster, LINES_APART);
    keepHistoriesMoving(cluster);
    const feed = book.watch();
    await move(book).commit({ idempotencyKey: "first" });
    await feed.next();
    await delayCommits();
    const [{ value }] = await Promise.all([feed.next(), move(book).commit({ idempotencyKey: "late" })]);
    await feed.return();
    expect(value.lines).toHaveLength(2);
  });

  test("close seals every line that was committed before it", async () => {
    const { book, journals } = await openSharded(cluster, LINES_APART, { closing: true });
    await move(book, 1, { date: 1000 }).commit();
    await delayCommits();
    const late = move(book, 2, { date: 1000 }).commit({ idempotencyKey: "late" });
    await eventually(async () => expect(await journals.countDocuments()).toBe(2));
    const [closing] = await Promise.all([book.close(2000), late]);
    expect(closing.lines).toBe(4);
    expect((await book.verify()).problems).toEqual([]);
  });
});

test.each([{ book: "hashed" }, { accounts: 1 }])("syncIndexes keeps the index of the shard key %o", async (key) => {
  const { lines, syncIndexes } = await openSharded(cluster, { transactions: { key } });
  await lines.createIndex({ memo: 1 });
  await syncIndexes();
  const keys = (await lines.indexes()).map(({ key }) => key);
  expect(keys).toContainEqual(key);
  expect(keys).not.toContainEqual({ memo: 1 });
});

describe.each([
  ["unsharded collections", {}],
  ["lines and holds on a shard of their own", { ...LINES_APART, holds: { key: { book: 1 }, on: "shardB" } }],
  [
    "only holds and terms on the second shard",
    { holds: { key: { book: 1 }, on: "shardB" }, terms: { key: { _id: 1 }, on: "shardB" } },
  ],
  [
    "hashed ids",
    Object.fromEntries(
      ["transactions", "journals", "keys", "holds", "totals"].map((name) => [name, { key: { _id: "hashed" } }]),
    ),
  ],
])("with %s,", (_, placed) => {
  test("a process on another router sees each write as soon as it has resolved", async () => {
    const first = await openSharded(cluster, placed, WALLET);
    const second = await open(WALLET, { uri: through(cluster.routers[1], first.uri) });
    const [writer, reader] = [first.book, second.book];
    const balance = async (options) => (await reader.balance({ account: "Wallet" }, options)).balance;
    await second.initModels();
    await deposit(writer, 100).commit();
    await writer.rebuild();
    for (let round = 1; round <= 3; round++) {
      await deposit(writer, 1).commit();
      expect(await balance()).toBe(100 + round);
      await reader.void((await spend(writer, 5).commit())._id);
      await reader.refund((await spend(writer, 5).commit())._id, { all: true });
      const hold = await spend(writer, 7).hold();
      expect((await reader.available({ account: "Wallet" })).held).toBe(7);
      await writer.release(hold._id);
      expect(await reader.listHolds()).toEqual([]);
      const captured = await reader.capture((await spend(writer, 7).hold())._id);
      await writer.void(captured._id);
      await writer.setAccount("Wallet", { status: "frozen" });
      expect((await reader.account("Wallet")).status).toBe("frozen");
      await writer.setAccount("Wallet", { status: "open" });
      const { _id } = await deposit(writer, 50).commit();
      await first.models.Transaction.updateMany({ _journal: _id }, { $set: { credit: 0, debit: 0 } });
      expect(await balance()).toBe(100 + round);
    }
  });
});

describe("the app's own transaction", () => {
  test("is current in mongoTransaction, and in a snapshot that starts with a call of the ledger", async () => {
    const first = await openSharded(cluster, LINES_APART);
    const { book, connection, db, mongoTransaction } = await open({}, { uri: through(cluster.routers[1], first.uri) });
    const balanceIn = async (session) => (await book.balance({ account: "Income" }, { session })).balance;
    await db.createCollection("orders");
    for (let round = 1; round <= 3; round++) {
      await move(first.book).commit();
      const seen = await mongoTransaction((session) =>
        db
          .collection("orders")
          .insertOne({}, { session })
          .then(() => balanceIn(session)),
      );
      await move(first.book).commit();
      const session = await begin(connection, { readConcern: "snapshot" });
      expect([seen, await balanceIn(session)]).toEqual([2 * round - 1, 2 * round]);
      await session.abortTransaction();
    }
  });

  /** With 10 in the wallet. `rivalSpendsAfter` has the transaction look at the lines' shard, and then empties the wallet. */
  async function racing(placed) {
    const ledger = await openSharded(cluster, placed, WALLET);
    const { book, lines } = ledger;
    await deposit(book, 10).commit();
    let rival;
    const rivalSpendsAfter = async (session) => {
      await lines.findOne({ book: "Main" }, { session });
      await (rival ??= spend(book, 10).commit());
    };
    return { ...ledger, rivalSpendsAfter, left: async () => (await book.balance({ account: "Wallet" })).balance };
  }

  test("cannot overdraw with locks and lines on two shards: withTransaction starts again in a snapshot", async () => {
    const { book, connection, rivalSpendsAfter, left } = await racing(LINES_APART);
    const work = (session) => rivalSpendsAfter(session).then(() => spend(book, 10).commit({ session }));
    expect([await outcomeOf(connection.transaction(work)), await left()]).toEqual(["BalanceLimitError", 0]);
    await deposit(book, 10).commit();
    // The retry happens even if the app swallows the error.
    await connection.transaction((session) => work(session).catch(() => undefined));
    expect([await left(), (await book.balance({ account: "Income" })).balance]).toEqual([0, 20]);
  });

  test("that is run by hand is told to ask for a snapshot, and may go on with plain commits", async () => {
    const { book, connection, rivalSpendsAfter, left } = await racing(LINES_APART);
    const session = await begin(connection);
    await rivalSpendsAfter(session);
    for (const call of [() => spend(book, 10).commit({ session }), () => book.balance({}, { session })])
      expect(await errorOf(call)).toMatchObject({
        name: "InvalidInputError",
        message: expect.stringMatching(/"Main".*"snapshot"/),
      });
    await move(book, 3).commit({ session });
    await session.commitTransaction();
    expect([await left(), (await book.balance({ account: "Income" })).balance]).toEqual([0, 13]);
  });

  test("answers a repeat whose key and journal are on two shards", async () => {
    const { book, connection, lines } = await openSharded(cluster, { keys: { key: { _id: 1 }, on: "shardB" } });
    const commit = (options) => move(book, 5).commit({ idempotencyKey: "sale", ...options });
    await move(book).commit();
    let first;
    const repeat = await connection.transaction(async (session) => {
      await lines.findOne({}, { session });
      await (first ??= commit());
      return commit({ session });
    });
    expect([isRepeat(repeat), repeat._id]).toEqual([true, (await first)._id]);
  });

  /** The book "Main" is on the primary shard, and "far" on the other. */
  async function inZones() {
    const uri = await freshDatabase(cluster);
    await applyZones(uri, "a=shardB");
    const ledger = await open(WALLET, { uri });
    await ledger.initModels();
    await ledger.db.createCollection("orders");
    return { ...ledger, far: new ledger.Book("far") };
  }

  test("sees books on two shards at one instant", async () => {
    const { book, far, commitAll, connection } = await inZones();
    await deposit(book, 100).commit();
    let moving;
    const balances = await connection.transaction(async (session) => {
      const before = await book.balance({ account: "Wallet" }, { session });
      await (moving ??= commitAll([spend(book, 30), deposit(far, 30)]));
      return [before.balance, (await far.balance({ account: "Wallet" }, { session })).balance];
    });
    expect(balances).toEqual([70, 30]);
  });

  test("does not use totals that an edit has outdated, be it another's or its own", async () => {
    const { far, connection, db, models } = await inZones();
    override(tuning, { fewLines: 1, searchWaitMs: 60_000 });
    const zero = ({ _id }, options) =>
      models.Transaction.updateMany({ _journal: _id }, { $set: { credit: 0, debit: 0 } }, options);
    const balanceIn = async (session) => (await far.balance({ account: "Wallet" }, { session })).balance;
    const [first, second] = [await deposit(far, 1).commit(), await deposit(far, 10).commit()];
    await deposit(far, 100).commit();
    for (const [edit, right] of [
      [() => zero(first), 110],
      [(session) => zero(second, { session }), 100],
    ]) {
      await far.rebuild();
      await balanceIn();
      const session = await begin(connection);
      // The transaction now sees the primary shard, which has the edit stamp, as it was before the edit.
      await db.collection("orders").findOne({}, { session });
      await edit(session);
      expect(await balanceIn(session)).toBe(right);
      await session.commitTransaction();
    }
  });

  test("needs no snapshot for a book on one shard, and gets one if the ledger's call comes first", async () => {
    for (const placed of [{}, LINES_APART]) {
      const { book, connection, lines, left } = await racing(placed);
      const session = await begin(connection);
      if (placed !== LINES_APART) await lines.findOne({}, { session });
      await spend(book, 4).commit({ session });
      await session.commitTransaction();
      expect(await left()).toBe(6);
    }
  });
});

test.each([
  ["book and date", { key: { book: 1, datetime: 1 }, on: "shardB" }],
  ["a hashed _id", { key: { _id: "hashed" } }],
  ["their account", { key: { accounts: 1 }, from: { accounts: "Odd" }, on: "shardB" }],
])("lines that are sharded by %s keep the order in which they were written", async (_, transactions) => {
  const { book, lines } = await openSharded(cluster, { transactions });
  const accounts = Array.from({ length: 10 }, (_, index) => `${index % 2 ? "Odd" : "Even"}:${index}`);
  const commit = () =>
    accounts
      .reduce((entry, account, index) => entry[index % 2 ? "credit" : "debit"](account, 1), book.entry("Ten"))
      .commit();
  for (const { _id, _transactions } of [await commit(), ...(await times(3, commit))]) {
    const listed = await Promise.all(_transactions.map(async (id) => (await lines.findOne({ _id: id })).accounts));
    expect([listed, (await book.journal(_id)).lines.map((line) => line.accounts)]).toEqual([accounts, accounts]);
  }
});

test("sums and reconciliation by a field of sharded journals", async () => {
  const definition = { journal: { invoice: String }, transaction: { channel: String } };
  const { book } = await openSharded(cluster, { journals: { key: { _id: "hashed" } } }, definition);
  const sell = (invoice, amount, channel) =>
    book.entry("Sale").set({ invoice }).debit("Cash", amount).credit("Income", amount, { channel }).commit();
  await Promise.all([
    sell("a", 1, "web"),
    sell("a", 2, "web"),
    sell("a", 4, "pos"),
    sell("b", 8, "web"),
    sell(undefined, 16, "web"),
  ]);
  await book.void((await sell("c", 32, "web"))._id);
  const query = { account: "Income", excludeVoided: true };
  const rows = await book.balances(query, { by: ["_journal.invoice", "channel"] });
  expect(rows.map(({ key, balance }) => [...Object.values(key), balance])).toEqual([
    [null, "web", 16],
    ["a", "pos", 4],
    ["a", "web", 3],
    ["b", "web", 8],
  ]);
  const records = [
    { reference: "a", amount: 7 },
    { reference: "b", amount: 9 },
  ];
  expect(await book.reconcile(query, records, { by: "_journal.invoice" })).toMatchObject({
    matched: 1,
    differences: [
      { reference: null, ours: 16, theirs: null },
      { reference: "b", ours: 8, theirs: 9 },
    ],
  });
});

test("watch does not start with an entry that went through another router before it", async () => {
  const first = await openSharded(cluster, { journals: { key: { book: 1 }, on: "shardB" } });
  const { book } = await open({}, { uri: through(cluster.routers[1], first.uri) });
  await book.balance({});
  await times(5, () => move(first.book, 1, { memo: "Before" }).commit());
  const feed = book.watch();
  await move(book, 1, { memo: "After" }).commit();
  keepHistoriesMoving(cluster);
  const { value } = await feed.next();
  await feed.return();
  expect(value.journal.memo).toBe("After");
});

test("a write that waits outside its transaction gives way to a range that is moving", async () => {
  const { book, db, mongoTransaction } = await openSharded(cluster, { gates: { key: { _id: 1 } } }, { closing: true });
  await move(book).commit();
  const [donor] = cluster.shards;
  const isWaiting = async () =>
    (await donor.command({ currentOp: 1, $all: true, waitingForLock: true })).inprog.length > 0;
  // The move would otherwise give up first.
  await donor.command({ setParameter: 1, migrationLockAcquisitionMaxWaitMS: 120_000 });
  onTestFinished(() => donor.command({ setParameter: 1, migrationLockAcquisitionMaxWaitMS: 5_000 }));
  let moving;
  const errors = [];
  await mongoTransaction(async (session) => {
    await move(book, 1, { date: 2000 }).commit({ session });
    if (!moving) {
      moving = db.admin().command({ moveChunk: `${db.databaseName}.medici_gates`, find: { _id: "" }, to: "shardB" });
      await eventually(async () => expect(await isWaiting()).toBe(true));
    }
    // An earlier date needs a new notice.
    await move(book, 1, { date: 1000 })
      .commit({ session })
      .catch((error) => Promise.reject((errors.push(error.code), error)));
  });
  await moving;
  expect([errors[0], (await book.balance({ account: "Income" })).balance]).toEqual([50, 3]);
});
