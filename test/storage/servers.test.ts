// Connection strings, privileges and servers that differ from the plain case.
import { setTimeout as sleep } from "node:timers/promises";
import { mongo } from "mongoose";
import { defineLedger } from "typed-ledger";
import { expect, test } from "vitest";
import { stateOf } from "../../src/book/settings.js";
import { openStore } from "../../src/storage/store.js";
import { tuning } from "../../src/storage/tuning.js";
import {
  commandsOf,
  connect,
  failCommand,
  eventually,
  fill,
  freshUri,
  move,
  open,
  override,
  ownServer,
  times,
  warnings,
  warningsOf,
} from "../support/ledger.js";
import { startPeer } from "../support/peer.js";
import { mended } from "../support/totals.js";

const guarded = ownServer(1, true);
const income = { account: "Income" };
const asRoot = () => freshUri(guarded.uri.replace("//", "//root:root@"));

async function userWith({ db, uri }, role) {
  const name = `user${db.databaseName.slice(-8)}`;
  const admin = db.client.db("admin");
  if (role.privileges) await admin.command({ createRole: name, roles: [], ...role });
  await admin.command({ createUser: name, pwd: "secret", roles: [role.privileges ? name : role] });
  return uri.replace("root:root", `${name}:secret`);
}

test.each([
  ["readConcernLevel=majority", { readConcernLevel: "majority" }],
  ["the strict Stable API", { serverApi: { version: "1", strict: true } }],
])("with %s, every kind of call works, and so do the app's own queries afterwards", async (_, connection) => {
  const accounts = { "Assets:Cash": { type: "asset" }, Income: { type: "income", min: 0 } };
  const ledger = await open({ accounts, closing: true }, { connection, book: { balanceSnapshotSec: 0.05 } });
  const { book, db, lines } = ledger;
  const [journal] = await fill(ledger, 20, { date: 1000 });
  await book.capture((await move(book).hold())._id);
  await journal.void();
  await book.close(2000);
  await ledger.syncIndexes();
  await sleep(60);
  expect([await book.verify(), await book.available(income), await book.listAccounts()]).toMatchObject([
    { ok: true },
    { available: 20 },
    { length: 3 },
  ]);
  expect((await book.balances({ excludeVoided: true }, { every: "year" })).length).toBe(2);
  expect([await lines.countDocuments(), db.client.readConcern?.atClusterTime]).toEqual([44, undefined]);
  expect(await ledger.totals.findOne({ _id: "changes" })).toMatchObject({ searchedTo: expect.anything() });
});

test("a user who may only read gets right answers, after an edit too, and one warning", async () => {
  const owner = await open({}, { uri: asRoot() });
  await fill(owner);
  await owner.lines.dropIndex("voided");
  const uri = await userWith(owner, { role: "read", db: owner.db.databaseName });
  const { book, initModels } = await open({}, { uri, book: { balanceSnapshotSec: 0.2 } });
  expect(await warningsOf(() => initModels().then(initModels))).toEqual([expect.stringMatching(/^PRIVILEGES/)]);
  expect((await book.balance(income)).balance).toBe(150);
  await owner.lines.updateOne({ accounts: "Income" }, { $set: { credit: 2 } });
  for (let turn = 0; turn < 2; turn++) {
    await sleep(220);
    expect((await book.balance(income)).balance).toBe(151);
  }
});

test("upkeep that lacks a privilege says so once, and goes on once it has it", async () => {
  override(tuning, { restMs: 100 });
  const owner = await open({}, { uri: asRoot() });
  const { db, Book, totals } = owner;
  await owner.syncIndexes();
  await times(150, () => move(new Book("Main", { balanceSnapshotSec: 0 })).commit());
  const uri = await userWith(owner, { role: "read", db: db.databaseName });
  const { book } = await open({}, { uri });
  const seen = warnings();
  const failed = () => seen.filter(({ code }) => code === "TYPED_LEDGER_UPKEEP_FAILED").map(({ message }) => message);
  await book.balance({});
  await eventually(() => expect(failed()).toEqual([expect.stringContaining("not authorized")]));
  const roles = [{ role: "readWrite", db: db.databaseName }];
  await db.admin().command({ grantRolesToUser: new URL(uri).username, roles });
  await eventually(async () => {
    await book.balance({});
    expect(await totals.countDocuments({ account: "Income" })).toBeGreaterThan(0);
  });
  expect(failed()).toHaveLength(1);
});

test("a role for Medici's four collections can write, sum, edit and verify, with one warning", async () => {
  const owner = await open({}, { uri: asRoot() });
  const actions = ["find", "insert", "update", "remove", "createIndex", "createCollection", "listIndexes"];
  const privileges = ["transactions", "journals", "locks", "balances"].map((name) => ({
    resource: { db: owner.db.databaseName, collection: `medici_${name}` },
    actions,
  }));
  const { book, initModels, mongoTransaction, models } = await open({}, { uri: await userWith(owner, { privileges }) });
  const seen = await warningsOf(async () => {
    await initModels();
    await times(150, () => move(book).commit());
    await models.Transaction.updateMany({}, { $mul: { credit: 2, debit: 2 } });
    await book.rebuild();
    expect([
      await book.balance(income),
      await mongoTransaction((session) => book.balance(income, { session })),
      await book.verify(),
    ]).toMatchObject([{ balance: 300 }, { balance: 300 }, { ok: true }]);
  });
  expect(seen).toEqual([expect.stringMatching(/^PRIVILEGES/)]);
});

test("a user who may watch each collection, and not the database, notices edits and no others", async () => {
  const owner = await open({}, { uri: asRoot() });
  await owner.syncIndexes();
  const actions = ["find", "insert", "update", "remove", "createCollection", "listIndexes", "changeStream"];
  const privileges = ["transactions", "journals", "totals", "locks", "keys", "holds", "terms", "closings"].map(
    (name) => ({
      resource: { db: owner.db.databaseName, collection: `medici_${name}` },
      actions,
    }),
  );
  const ledger = await open({}, { uri: await userWith(owner, { privileges }), book: { balanceSnapshotSec: 0.2 } });
  const stampAfterSearch = async () => {
    await sleep(220);
    await ledger.book.balance(income);
    return (await owner.totals.findOne({ _id: "doubts" })).lines;
  };
  const seen = await warningsOf(async () => {
    await fill(ledger);
    await mended(ledger);
    const stamp = await stampAfterSearch();
    await fill(ledger);
    expect(await stampAfterSearch()).toEqual(stamp);
    await owner.lines.updateOne({ accounts: "Income" }, { $set: { credit: 2 } });
    await eventually(async () => expect(await stampAfterSearch()).not.toEqual(stamp));
    expect((await ledger.book.balance(income)).balance).toBe(301);
  });
  expect(seen.filter((warning) => warning.startsWith("EDITS_UNNOTICED"))).toEqual([]);
});

test("a user who may not watch gets an audit within balanceSnapshotSec, and one warning", async () => {
  const owner = await open({}, { uri: asRoot() });
  const actions = ["find", "insert", "update", "remove", "createIndex", "createCollection", "listIndexes"];
  const uri = await userWith(owner, {
    privileges: [{ resource: { db: owner.db.databaseName, collection: "" }, actions }],
  });
  const ledger = await open({}, { uri, book: { balanceSnapshotSec: 0.5 } });
  const seen = await warningsOf(async () => {
    await fill(ledger);
    for (const credit of [2, 3]) {
      await owner.lines.updateOne({ accounts: "Income" }, { $set: { credit } });
      await sleep(520);
      expect((await ledger.book.balance(income)).balance).toBe(149 + credit);
      await ledger.book.rebuild();
    }
  });
  expect(seen.filter((warning) => warning.startsWith("EDITS"))).toEqual([
    expect.stringContaining("balanceSnapshotSec"),
  ]);
});

test("where a reply does not show whether a snapshot lags, reads use a transaction", async () => {
  const uri = asRoot();
  const control = await connect(uri);
  const off = await failCommand(control, "alwaysOn", {
    failCommands: ["find"],
    errorCode: 72,
    namespace: `${control.name}.medici_totals.none`,
  });
  const ledger = await open({}, { uri, connection: { monitorCommands: true } });
  expect((await openStore(stateOf(ledger).layout).finally(off)).showsLag).toBe(false);
  await move(ledger.book, 5).commit();
  const commands = commandsOf(ledger.connection);
  expect([(await ledger.book.balance(income)).balance, commands[0].command.startTransaction]).toEqual([5, true]);
  expect((await openStore(stateOf(await open()).layout)).showsLag).toBe(true);
});

test("a fold that is too large for the cache is made in smaller steps", async () => {
  const ledger = await open({}, { uri: asRoot(), connection: { appName: "small", monitorCommands: true } });
  const { book } = ledger;
  for (let turn = 0; turn < 8; turn++) await times(10, () => move(book).commit());
  await book.rebuild();
  const commands = commandsOf(ledger.connection);
  let off;
  // The first write of a fold is its cursor.
  ledger.connection.getClient().on("commandStarted", ({ command }) => {
    if (command.updates?.[0].u.witness)
      off ??= failCommand(
        ledger.connection,
        { times: 2 },
        { failCommands: ["commitTransaction"], errorCode: 388, appName: "small" },
      );
  });
  await book.rebuild();
  await (
    await off
  )();
  const cursors = commands.flatMap(({ command }) => command.updates?.[0].u.cursor ?? []);
  expect(Math.min(...cursors)).toBeLessThan(cursors[0]);
  expect([(await book.balance(income)).balance, (await book.verify()).problems]).toEqual([80, []]);
});

test("a process that freezes at any moment of reading makes no other reader wait", async () => {
  const ledger = await open();
  await fill(ledger, 600, { client: "a" });
  const query = { ...income, client: "a" };
  const peer = await startPeer("ours", ledger.uri);
  const saving = await connect(ledger.uri, { monitorCommands: true });
  const commands = commandsOf(saving);
  await new (defineLedger({ connection: saving }).Book)("Main").balance(query);
  // A checkpoint is saved outside any transaction, so there is no lock for a frozen process to hold.
  expect(commands.filter(({ command }) => command.update && command.autocommit === false)).toEqual([]);
  const reading = peer.call("balance", "Main", { ...query, credit: 1 });
  process.kill(peer.pid, "SIGSTOP");
  const answer = await ledger.book.balance({ ...query, credit: 1 }).finally(() => process.kill(peer.pid, "SIGCONT"));
  expect([answer.balance, (await reading).balance]).toEqual([600, 600]);
});

test("a sum of text that passes 34 digits and comes back is refused", { tags: "long" }, async () => {
  const { book } = await open({ amounts: "string" });
  const most = `${"9".repeat(22)}.99999999`;
  for (const sign of ["", "", "", "-", "-", "-"]) {
    const entry = book.entry("Vast").debit("B", 0);
    for (let line = 0; line < 4000; line++) entry.credit("A:Sub", sign + most).debit("B", sign + most);
    await entry.commit();
  }
  for (const isRebuilt of [false, true]) {
    if (isRebuilt) await book.rebuild();
    for (const read of [
      book.balance({ account: "A" }),
      book.trialBalance(),
      book.balance({ account: "A", start_date: 0 }),
    ].map((each) => each.catch(({ name }) => name)))
      expect(await read).toBe("SumOverflowError");
  }
});

test("an outage while the ledger learns of a case-blind collection is not remembered as a fact", async () => {
  const owner = await open({}, { uri: asRoot() });
  await owner.db.createCollection("medici_transactions", { collation: { locale: "en", strength: 2 } });
  await move(owner.book, 5, { client: "Acme" }).commit();
  const ledger = await open({}, { uri: owner.uri, connection: { appName: "learning" } });
  const strike = (times, errorCode) =>
    failCommand(owner.connection, { times }, { failCommands: ["listIndexes"], errorCode, appName: "learning" });
  const balance = () => ledger.book.balance({ ...income, client: "ACME" });
  await strike(1, 8);
  await expect(balance()).rejects.toMatchObject({ code: 8 });
  await strike(2, 11602);
  expect((await balance()).balance).toBe(5);
});

test("a server that cannot sum a whole book at once gets new totals, and verify says what it left out", async () => {
  const ledger = await open({}, { uri: asRoot() });
  const [journal] = await fill(ledger);
  const { lines } = await openStore(stateOf(ledger).layout);
  const aggregate = lines.aggregate;
  // Only an audit runs this pipeline outside a transaction.
  lines.aggregate = (pipeline, options) =>
    pipeline.some(({ $unwind }) => $unwind === "$subtree") && !options.session
      ? (async function* () {
          yield Promise.reject(new mongo.MongoServerError({ message: "Exceeded memory limit", code: 292 }));
        })()
      : aggregate(pipeline, options);
  expect(await warningsOf(async () => expect((await ledger.book.verify()).ok).toBe(true))).toEqual([
    expect.stringMatching(/^TOTALS_UNCHECKED/),
  ]);
  await ledger.models.Transaction.deleteMany({ _journal: journal._id });
  await mended(ledger);
  expect((await ledger.book.balance(income)).balance).toBe(149);
});
