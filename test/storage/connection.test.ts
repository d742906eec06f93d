import mongoose from "mongoose";
import * as library from "typed-ledger";
import { expect, onTestFinished, test } from "vitest";
import { stateOf } from "../../src/book/settings.js";
import { withView } from "../../src/storage/isolation.js";
import { openStore } from "../../src/storage/store.js";
import {
  begin,
  connect,
  errorOf,
  eventually,
  freshUri,
  move,
  open,
  times,
  warnings,
  warningsOf,
  SERVERS,
} from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const names = async (db) => (await db.listCollections().toArray()).map(({ name }) => name).sort();
const indexes = async (lines) => (await lines.indexes()).map(({ name }) => name);

test("these tests run on the Mongoose that their project names, and so do their peers", async () => {
  const peer = await startPeer("ours", (await open()).uri);
  expect([mongoose.version[0], await peer.call("version")]).toEqual([
    process.env.MONGOOSE === "mongoose8" ? "8" : "9",
    mongoose.version,
  ]);
});

test("the default ledger waits for the app to connect, builds nothing until used, and survives a reconnect", async () => {
  const book = new library.Book("Main");
  expect(mongoose.model("Medici_Transaction")).toBe(library.models.Transaction);
  mongoose.set("bufferTimeoutMS", 50);
  const error = await errorOf(book.balance({}));
  expect(error).toBeInstanceOf(library.NotConnectedError);
  expect(error.message).toBe(
    "No connection to MongoDB was ever opened. Call mongoose.connect(uri) before using the ledger.",
  );
  mongoose.set("bufferTimeoutMS", 10_000);

  const early = move(book).commit();
  await mongoose.connect(freshUri());
  await early;
  library.setLockSchema(new mongoose.Schema({ note: String }), "own_locks");
  const typed = library.setTransactionSchema({ channel: String });
  expect([typed.Book, library.default, library.book]).toEqual([library.Book, library.Book, library.Book]);
  await library.mongoTransaction((session) =>
    move(book, 1, { channel: "web" }).commit({ session, writelockAccounts: /Inc/g }),
  );
  expect(await library.models.Transaction.countDocuments({ channel: "web" })).toBe(2);
  expect(await mongoose.connection.db.collection("own_locks").find().toArray()).toMatchObject([
    { book: "Main", account: "Income", __v: 1 },
  ]);
  await mongoose.connection.dropDatabase();
  await mongoose.disconnect();

  await mongoose.connect(freshUri());
  library.defineLedger({ prefix: "unused" });
  expect(await names(mongoose.connection.db)).toEqual([]);
  await move(book, 5).commit();
  expect(await book.balance({ account: "Income" })).toEqual({ balance: 5, notes: 1 });
  expect(await names(mongoose.connection.db)).toEqual([
    "medici_journals",
    "medici_keys",
    "medici_totals",
    "medici_transactions",
    "own_locks",
  ]);
  await mongoose.connection.dropDatabase();
  await mongoose.disconnect();
});

test("autoIndex and autoCreate are respected, and syncIndexes overrides them", async () => {
  const { book, db, lines, initModels, syncIndexes } = await open(
    { transaction: { level: { type: Number, index: true } } },
    { connection: { autoIndex: false, autoCreate: false } },
  );
  await initModels();
  await book.balance({});
  expect(await names(db)).toEqual([]);
  await move(book).commit();
  expect([await names(db), await indexes(lines)]).toEqual([["medici_journals", "medici_transactions"], ["_id_"]]);

  await lines.createIndex(
    { book: 1, "account_path.0": 1, "account_path.1": 1, "account_path.2": 1, datetime: -1 },
    { name: "book_1_account_path.0_1_account_path.1_1_account_path.2_1_datetime_-1" },
  );
  await lines.createIndex({ memo: 1 });
  await syncIndexes();
  const synced = await indexes(lines);
  expect(synced).toEqual(
    expect.arrayContaining([
      "level_1",
      "_journal_1",
      "numbered",
      "unnumbered",
      expect.stringContaining("account_path.0"),
    ]),
  );
  expect(synced).not.toContain("memo_1");
  await syncIndexes();
  expect(await indexes(lines)).toEqual(synced);
});

test("defaultIndexes: false leaves the lines with the schema's own", async () => {
  const { setTransactionSchema, lines } = await open();
  await setTransactionSchema({ level: { type: Number, index: true } }, undefined, {
    defaultIndexes: false,
  }).initModels();
  expect(await indexes(lines)).toEqual(["_id_", "level_1"]);
});

test("a first write inside a transaction already under way does not break it", async () => {
  const { book, connection, db, lines } = await open();
  await db.createCollection("orders");
  const session = await begin(connection, { readConcern: { level: "snapshot" } });
  await db.collection("orders").insertOne({}, { session });
  await move(book).commit({ session, idempotencyKey: "a" });
  await session.commitTransaction();
  await session.endSession();
  await eventually(async () => expect(await indexes(lines)).toContain("numbered"));
  expect((await book.balance({})).notes).toBe(2);
});

test("Mongoose's ambient transaction is honoured, and captures nobody else's commit", async () => {
  mongoose.set("transactionAsyncLocalStorage", true);
  onTestFinished(() => void mongoose.set("transactionAsyncLocalStorage", false));
  const { book, mongoTransaction } = await open();
  let others;
  const aborted = mongoTransaction(async () => {
    // This one starts the queue from inside the ambient transaction.
    others = times(3, () => move(book, 1).commit({ session: null }));
    await move(book, 100).commit();
    expect((await book.balance({ account: "Income" })).balance).toBeGreaterThanOrEqual(100);
    await others;
    throw new Error("Abort");
  });
  await expect(aborted).rejects.toThrow("Abort");
  expect(await book.balance({ account: "Income" })).toEqual({ balance: 3, notes: 3 });
});

test("a standalone server warns once, keeps no totals, and says what needs a replica set", async () => {
  const seen = warnings();
  const { book, commitAll, mongoTransaction, db, uri, lines, stored } = await open({}, { server: SERVERS.standalone });
  const large = move(book);
  for (let line = 2; line < 10_000; line++) large.debit("A", 0);
  await large.commit();
  await move(book).commit();
  await book.rebuild();
  await times(2, () => book.balance({}));
  await eventually(() =>
    expect(seen.map(({ code }) => code)).toEqual(["TYPED_LEDGER_STANDALONE", "TYPED_LEDGER_SLOW_SCAN"]),
  );
  expect(seen[1].message).toContain("rs.initiate()");
  expect([await names(db), await lines.countDocuments({ _seq: { $exists: true } })]).toEqual([
    ["medici_journals", "medici_locks", "medici_transactions"],
    0,
  ]);

  const closing = library.defineLedger({ connection: await connect(uri), closing: true });
  const limited = library.defineLedger({
    connection: await connect(uri),
    accounts: { "Assets:Cash": { type: "asset" }, Income: { type: "income", max: 9 } },
  });
  for (const write of [
    () => commitAll([move(book)]),
    () => move(book).commit({ idempotencyKey: "a" }),
    () => move(book).hold(),
    () => mongoTransaction(async () => 1),
    () => book.refund(large.journal._id, { all: true }),
    () => book.watch()[Symbol.asyncIterator]().next(),
    () => new closing.Book("Main").close(0),
    () => move(new limited.Book("Main")).commit(),
  ]) {
    expect(await errorOf(write)).toMatchObject({
      name: "ReplicaSetRequiredError",
      message: expect.stringContaining("rs.initiate()"),
    });
  }
  expect(await stored()).toEqual([2, 10_002]);
});

test("a background read starts no transaction once the connection is closing, since nothing would end it", async () => {
  const ledger = await open();
  const store = await openStore(stateOf(ledger).layout);
  const session = await ledger.connection.startSession();
  const closed = ledger.connection.close();
  const error = await errorOf(withView(store, { session }, ({ options }) => store.lines.findOne({}, options)));
  await closed;
  expect(error.name).toBe("NotConnectedError");
});

test("missing indexes are warned of once, with the cure", async () => {
  const uri = `${freshUri()}&readPreference=secondaryPreferred`;
  const use = async ({ book }) => {
    await move(book).commit();
    await book.rebuild();
  };
  const missing = [expect.stringMatching(/^INDEXES_MISSING: medici_\w+ lacks .*syncIndexes.*secondaryPreferred/)];
  const first = await open({}, { uri });
  expect(await warningsOf(() => use(first))).toEqual(missing);
  await first.syncIndexes();
  const second = await open({}, { uri });
  expect(await warningsOf(() => use(second))).toEqual([]);
  await second.lines.dropIndex("unnumbered");
  expect(await warningsOf(() => use(second))).toEqual(missing);
});
