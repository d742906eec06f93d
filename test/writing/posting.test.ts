// A write reads once and writes once. These tests put a rival, a refusal or a large document between those steps.
import { setTimeout as sleep } from "node:timers/promises";
import { isRepeat } from "typed-ledger";
import { describe, expect, test } from "vitest";
import { LAST_RELEASE } from "../../dev/releases.js";
import {
  begin,
  commandsOf,
  deferred,
  errorOf,
  eventually,
  freshUri,
  hasMongoDB8,
  move,
  open,
  outcomeOf,
  quietServer,
  refuseBulkWrite,
  times,
} from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const server = quietServer();
const accounts = { Cash: { type: "asset" }, Income: { type: "income" }, "Wallets:*": { type: "liability", min: 0 } };
const topUp = (book, amount, extras) => move(book, amount, { from: "Cash", to: "Wallets:1", ...extras });
const spend = (book, amount, extras) => move(book, amount, { from: "Wallets:1", ...extras });
const sell = (book, extras) => move(book, 1, { from: "Cash", ...extras });

async function start(definition, { uri = freshUri(server.uri), appName = "posting", refusal } = {}) {
  const ledger = await open({ accounts, ...definition }, { uri, connection: { appName, monitorCommands: true } });
  if (refusal) await refuseBulkWrite(ledger.connection, appName, refusal);
  await ledger.initModels();
  return ledger;
}

/** Holds up the ledger's next command that `isWanted`, before it is sent. It resolves once that is waiting, to its release. */
function holdUp({ connection }, isWanted) {
  const { topology } = connection.getClient();
  const { selectServer } = topology;
  const [reached, released] = [deferred(), deferred()];
  topology.selectServer = async (selector, options) => {
    if (isWanted(options.operationName, options.session)) {
      topology.selectServer = selectServer;
      reached.resolve(released.resolve);
      await released.promise;
    }
    return selectServer.call(topology, selector, options);
  };
  return reached.promise;
}

/** Picks the command of a transaction that has this many before it. */
function after(count) {
  let seen = 0;
  return (_, session) => session?.inTransaction() && seen++ === count;
}

describe("with a rival between the read and the write,", () => {
  test.each([
    [
      "that has no lock yet",
      (rival) => rival.lines.insertOne({ book: "Main", accounts: "Wallets:1", credit: 10, debit: 0 }),
    ],
    ["that has a lock", (rival) => topUp(rival.book, 10).commit()],
  ])("a wallet %s is not overdrawn, and the next attempt locks first", async (_, fund) => {
    const ledger = await start();
    const rival = await start({}, { uri: ledger.uri });
    await fund(rival);
    const held = holdUp(ledger, after(1));
    const outcome = outcomeOf(spend(ledger.book, 10).commit({ idempotencyKey: "mine" }));
    const release = await held;
    await spend(rival.book, 10).commit();
    const commands = commandsOf(ledger.connection);
    release();
    expect([await outcome, (await rival.book.balance({ account: "Wallets:1" })).balance]).toEqual([
      "BalanceLimitError",
      0,
    ]);
    const retry = commands.slice(commands.findLastIndex(({ command }) => command.startTransaction));
    expect(retry.slice(0, 2).map(({ command }) => command.aggregate ?? command.update)).toEqual([
      "medici_keys",
      "medici_locks",
    ]);
  });

  test("an app that retries its transaction by hand locks first in the next attempt", async () => {
    const ledger = await start();
    const rival = await start({}, { uri: ledger.uri });
    const [first, second] = await times(2, () => begin(ledger.connection));
    const held = holdUp(ledger, after(1));
    const lost = errorOf(topUp(ledger.book, 1).commit({ session: first }));
    const release = await held;
    await topUp(rival.book, 1).commit().finally(release);
    expect((await lost).hasErrorLabel("TransientTransactionError")).toBe(true);
    const commands = commandsOf(ledger.connection);
    await topUp(ledger.book, 1).commit({ session: second });
    expect(commands.find(({ command }) => command.startTransaction).command.update).toBe("medici_locks");
  });

  test("a write is not refused for money that has come since, nor let through a freeze", async () => {
    const ledger = await start();
    const { book } = await start({}, { uri: ledger.uri });
    for (const [change, expected] of [
      [() => topUp(book, 20).commit(), "done"],
      [() => book.setAccount("Wallets:1", { status: "frozen" }), "AccountStatusError"],
    ]) {
      const held = holdUp(ledger, after(1));
      const outcome = outcomeOf(ledger.mongoTransaction((session) => spend(ledger.book, 10).commit({ session })));
      const release = await held;
      await change().finally(release);
      expect(await outcome).toBe(expected);
    }
  });
});

test("a group of new keys, repeats and a conflict gives each its own answer", async () => {
  const { book, stored } = await start();
  const first = await sell(book).commit({ idempotencyKey: "old" });
  await sell(book).commit({ idempotencyKey: "other" });
  const [fresh, repeat, conflict] = await Promise.all([
    sell(book).commit({ idempotencyKey: "new" }),
    sell(book).commit({ idempotencyKey: "old" }),
    outcomeOf(sell(book, { memo: "Changed" }).commit({ idempotencyKey: "other" })),
  ]);
  expect([isRepeat(fresh), isRepeat(repeat), repeat._id, conflict, await stored()]).toEqual([
    false,
    true,
    first._id,
    "IdempotencyConflictError",
    [3, 6],
  ]);
});

test.each([1, 10])(
  "a repeat on %i accounts takes no lock, and waits for none, also just after a conflict",
  async (count) => {
    const { book, connection, mongoTransaction } = await start();
    const write = (session) => {
      const entry = book.entry("Payout").debit("Cash", count);
      for (let wallet = 1; wallet <= count; wallet++) entry.credit(`Wallets:${wallet}`, 1);
      return entry.commit({ idempotencyKey: "a", session });
    };
    const { _id } = await write();
    const [repeater, holder, loser, later] = await times(4, () => begin(connection));
    const answers = [await write(repeater)];
    await topUp(book, 1).commit({ session: holder });
    const conflict = await errorOf(topUp(book, 1).commit({ session: loser }));
    let attempts = 0;
    const retried = await mongoTransaction((session) => (++attempts === 1 ? Promise.reject(conflict) : write(session)));
    const commands = commandsOf(connection);
    answers.push(retried, await write(later), await write());
    const isAborted = commands.some(({ commandName }) => commandName === "abortTransaction");
    expect([answers.map((each) => each._id), attempts, isAborted]).toEqual([Array(4).fill(_id), 2, false]);
  },
);

test("a repeat is answered where the keys are a clustered collection, whose duplicates are worded otherwise", async () => {
  const { book, db } = await open({}, { server: server.uri });
  await db.createCollection("medici_keys", { clusteredIndex: { key: { _id: 1 }, unique: true } });
  const write = () => move(book).commit({ idempotencyKey: "a" });
  expect((await write())._id).toEqual((await write())._id);
});

test("a write in a closed period is refused for that, and not for what the server would say of it", async () => {
  const { book } = await start({ closing: true, journal: { code: { type: String, unique: true } } });
  const write = () => outcomeOf(sell(book, { date: 1 }).set({ code: "a" }).commit());
  expect([await write(), (await book.close(1)).lines, await write()]).toEqual(["done", 2, "PeriodClosedError"]);
});

describe.each(["ours", LAST_RELEASE])("with a closing by %s,", (version) => {
  const definition = { accounts, closing: true };

  test("a write that has not yet given notice is refused, and one that is about to commit is waited for", async () => {
    const ledger = await start(definition);
    const closer = await startPeer(version, ledger.uri, { definition });
    const close = (through) => closer.call("on", "Main", "close", through);
    const write = (date) => outcomeOf(sell(ledger.book, { date }).commit({ idempotencyKey: `at ${date}` }));

    let held = holdUp(ledger, (name, session) => name === "update" && !session?.inTransaction());
    let outcome = write(1);
    let release = await held;
    const { lines } = await close(1).finally(release);
    expect([await outcome, lines, await ledger.stored()]).toEqual(["PeriodClosedError", 0, [0, 0]]);

    const commands = commandsOf(ledger.connection);
    const hasJournal = () => commands.some(({ command }) => command.insert === "medici_journals");
    held = holdUp(ledger, (_, session) => session?.inTransaction() && hasJournal());
    outcome = write(2);
    release = await held;
    const closing = close(2);
    await eventually(async () => expect(await ledger.db.collection("medici_closings").countDocuments()).toBe(2));
    expect(await Promise.race([closing, sleep(300, "waiting")])).toBe("waiting");
    release();
    expect([await outcome, (await closing).lines]).toEqual(["done", 2]);
  });
});

test("close waits for a dated hold that is about to commit", async () => {
  const ledger = await start({ closing: true });
  const closer = await start({ closing: true }, { uri: ledger.uri });
  const commands = commandsOf(ledger.connection);
  const hasHold = () => commands.some(({ command }) => command.bulkWrite ?? command.insert);
  const held = holdUp(ledger, (_, session) => session?.inTransaction() && hasHold());
  const hold = sell(ledger.book, { date: 1 }).hold();
  const release = await held;
  const closing = closer.book.close(1);
  expect(await Promise.race([closing, sleep(500, "waiting")])).toBe("waiting");
  release();
  await Promise.all([hold, closing]);
});

describe("where bulkWrite is refused", () => {
  test.each([59, 115, 13])(
    "with code %i from the start, the app's own transaction never meets that",
    async (refusal) => {
      const { book, connection, stored } = await start({}, { refusal });
      const session = await begin(connection);
      await topUp(book, 5).commit({ session, idempotencyKey: "a" });
      await session.commitTransaction();
      expect(await stored()).toEqual([1, 2]);
    },
  );

  test.each([
    ["in a group", (_, write) => write({})],
    ["in the app's transaction", (ledger, write) => ledger.mongoTransaction((session) => write({ session }))],
  ])("later, a write %s is tried again without it", async (_, run) => {
    const ledger = await start();
    await refuseBulkWrite(ledger.connection, "posting");
    await run(ledger, (options) => topUp(ledger.book, 5).commit({ ...options, idempotencyKey: "a" }));
    expect(await ledger.stored()).toEqual([1, 2]);
  });

  test("errors name the same causes as where it is not", async () => {
    const causesOn = async (options) => {
      const ledger = await start({ transaction: { code: { type: String, unique: true, sparse: true } } }, options);
      await ledger.db.command({ collMod: "medici_transactions", validator: { memo: { $ne: "Invalid" } } });
      const causes = [];
      for (const extras of [{ code: "twice" }, { memo: "Invalid" }]) {
        const write = (more) => topUp(ledger.book, 1, extras).commit({ idempotencyKey: "a", ...more });
        causes.push(
          (await errorOf(write())).cause,
          await errorOf(ledger.mongoTransaction((session) => write({ session }))),
        );
      }
      expect(await ledger.stored()).toEqual([0, 0]);
      return causes.map(({ name, code, message, errInfo, insertedCount, writeErrors: [first] }) => {
        const details = [errInfo?.details, first.errInfo?.details, first.index, first.getOperation().u.accounts];
        return [name, code, message.replace(ledger.db.databaseName, ""), insertedCount, ...details];
      });
    };
    const causes = await causesOn({});
    expect(causes.map(([, code]) => code)).toEqual([11000, 11000, 121, 121]);
    expect(await causesOn({ appName: "refused", refusal: 115 })).toEqual(causes);
  });
});

test("a reply to bulkWrite that leaves a write out stores nothing", async ({ skip }) => {
  const { book, connection, db, stored } = await start();
  if (!(await hasMongoDB8(db))) skip();
  const client = connection.getClient();
  const admin = client.db("admin");
  const command = (given, options) => admin.command({ ...given, cursor: { batchSize: 1 } }, options);
  const cutShort = {
    command: (given, options) => (given.bulkWrite ? command : admin.command.bind(admin))(given, options),
  };
  client.db = (name) => (name === "admin" ? cutShort : db);
  const error = await errorOf(topUp(book, 1).commit());
  delete client.db;
  expect([error.cause.message, await stored()]).toEqual([expect.stringContaining("says nothing of write 2"), [0, 0]]);
});

test("in the app's transaction, entries too long or too large to be joined are captured, refunded and voided whole", async () => {
  const { book, mongoTransaction } = await start();
  const entryOf = (count, size) => {
    const entry = book.entry("Large").credit("Wallets:1", 4 * count);
    for (let line = 0; line < count; line++) entry.debit("Cash", 4, { note: "x".repeat(size) });
    return entry;
  };
  const inOwn = (write) => mongoTransaction((session) => write({ session, idempotencyKey: String(Math.random()) }));
  for (const [count, size] of [
    [120, 1],
    [10, 900_000],
  ]) {
    const hold = await entryOf(count, size).hold();
    const sale = await inOwn((options) => book.capture(hold._id, options));
    const refunds = [];
    while (refunds.length < 2)
      refunds.push(await inOwn((options) => book.refund(sale._id, { amount: count, ...options })));
    expect((await book.refundable(sale._id)).amount).toBe(2 * count);
    for (const { _id } of [...refunds, sale]) await inOwn((options) => book.void(_id, "", options));
    expect((await book.balance({ account: "Wallets:1" })).balance).toBe(0);
  }
  expect((await book.verify()).problems).toEqual([]);
});
