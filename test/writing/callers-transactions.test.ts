// A call belongs to the transaction that was open when it was made.
import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import mongoose from "mongoose";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { stateOf } from "../../src/book/settings.js";
import { canPinSessions, sessionLimits } from "../../src/storage/callers-transaction.js";
import { retryLimits } from "../../src/storage/retry.js";
import { openStore } from "../../src/storage/store.js";
import {
  begin,
  commandsOf,
  deferred,
  errorOf,
  move,
  open,
  outcomeOf,
  override,
  times,
  warningsOf,
} from "../support/ledger.js";

const accounts = { Cash: { type: "asset" }, "Wallets:*": { type: "liability", min: 0 } };

const CONFLICT = new mongoose.mongo.MongoServerError({ errorLabels: ["TransientTransactionError"] });

/** A ledger with 100 in wallet 1, and a document of the app's. */
async function start(definition = {}) {
  const ledger = await open({ accounts, ...definition }, { connection: { monitorCommands: true } });
  const { book, db } = ledger;
  const pay = (amount, to = "Cash", extras = {}) => move(book, amount, { from: "Wallets:1", to, ...extras });
  const topUp = await move(book, 100, { from: "Cash", to: "Wallets:1" }).commit();
  const stock = db.collection("stock");
  await stock.insertOne({ _id: 1, sold: 0 });
  const sell = (session) => stock.updateOne({ _id: 1 }, { $inc: { sold: 1 } }, { session });
  const wallet = async () => (await book.balance({ account: "Wallets:1" })).balance;
  return { ...ledger, topUp, pay, sell, wallet, sold: async () => (await stock.findOne()).sold };
}

/** The meta key `slow` is valid only once `checked` resolves to true. */
async function startWithSlowValidator() {
  const checked = deferred();
  const slow = z.boolean().refine(() => checked.promise);
  return [await start({ meta: z.object({ slow: slow.optional() }) }), checked];
}

function useAmbient() {
  mongoose.set("transactionAsyncLocalStorage", true);
  onTestFinished(() => void mongoose.set("transactionAsyncLocalStorage", false));
}

/** Each runs `work(session, options)` in a transaction, and again after a conflict. `options` are for the ledger. */
const FORMS = {
  withTransaction: async ({ connection }, work) => {
    const session = await connection.startSession();
    onTestFinished(() => session.endSession());
    return session.withTransaction(() => work(session, { session }));
  },
  "connection.transaction": ({ connection }, work) => connection.transaction((session) => work(session, { session })),
  mongoTransaction: ({ mongoTransaction }, work) => mongoTransaction((session) => work(session, { session })),
  ambient: ({ connection }, work) => (useAmbient(), connection.transaction((session) => work(session, {}))),
  "by hand": async ({ connection }, work) => {
    const session = await begin(connection);
    for (; ; session.startTransaction()) {
      try {
        await work(session, { session });
        return await session.commitTransaction();
      } catch (error) {
        if (session.inTransaction()) await session.abortTransaction();
        if (!error.hasErrorLabel?.("TransientTransactionError")) throw error;
      }
    }
  },
};

const isOn = (session, { lsid }) => lsid?.id.toString("hex") === session.id.id.toString("hex");

/** Calls `action` as the command with this position among a session's is sent, and resolves to its result. */
function atCommand({ connection }, session, position, action) {
  let seen = 0;
  return new Promise((resolve) =>
    connection.getClient().on("commandStarted", ({ command }) => {
      if (isOn(session, command) && seen++ === position) queueMicrotask(() => resolve(action()));
    }),
  );
}

describe.each(Object.keys(FORMS))("in a transaction of the form %s", (form) => {
  const transact = FORMS[form];

  test("if one of four commits is refused, none is stored", async () => {
    const ledger = await start();
    let calls;
    const work = (_, options) =>
      Promise.all(
        (calls = [101, 1, 2, 3].map((amount, id) => ledger.pay(amount, `Wallets:${id + 2}`).commit(options))),
      );
    expect(await outcomeOf(transact(ledger, work))).toBe("BalanceLimitError");
    expect(await Promise.all(calls.slice(1).map(outcomeOf))).toEqual(Array(3).fill("TransactionEndedError"));
    expect(await ledger.stored()).toEqual([1, 2]);
  });

  test("a commit beside an update that conflicts once is stored once", async () => {
    const ledger = await start({ closing: true });
    const rival = await begin(ledger.connection);
    await ledger.sell(rival);
    const calls = [];
    await transact(ledger, async (session, options) => {
      if (calls.length === 1) await rival.abortTransaction();
      calls.push(ledger.pay(10).commit(options));
      await Promise.all([ledger.sell(session), calls.at(-1)]);
    });
    await Promise.allSettled(calls);
    expect([calls.length > 1, await ledger.sold(), await ledger.stored()]).toEqual([true, 1, [2, 4]]);
  });

  test("three callers book what they sell", async () => {
    const ledger = await start({ closing: true });
    await times(3, async () => {
      for (let sale = 0; sale < 10; sale++)
        await transact(ledger, async (session, options) => {
          const paying = [ledger.pay(1).commit(options), ledger.pay(1).commit(options)];
          const selling = ledger.sell(session);
          await Promise.all([selling, ...paying]).finally(() => selling);
        }).catch((error) => (form === "by hand" && error.code === 117 ? sale-- : Promise.reject(error)));
    });
    expect([await ledger.sold(), await ledger.wallet(), await ledger.stored()]).toEqual([30, 40, [61, 122]]);
  });

  test("calls that nobody awaits are committed whole", async () => {
    const ledger = await start();
    const calls = [];
    await transact(ledger, async (_, options) => {
      calls.push(ledger.pay(10).commit(options), ledger.pay(5).hold(options), ledger.book.balance({}, options));
      calls.push(ledger.book.refund(ledger.topUp._id, { amount: 1, extras: { by: "support" }, ...options }));
    });
    expect(await ledger.book.available({ account: "Wallets:1" })).toEqual({ posted: 89, held: 5, available: 84 });
    expect(await Promise.all(calls.map(outcomeOf))).toEqual(Array(4).fill("done"));
  });

  test.skipIf(form === "by hand")("a write that a failed attempt makes before the retry is refused", async () => {
    const ledger = await start();
    let late;
    await transact(ledger, async (session, options) => {
      if (late) return ledger.pay(10).commit(options);
      await ledger.sell(session);
      const abort = session.abortTransaction;
      const aborted = new Promise((resolve) => (session.abortTransaction = () => abort.call(session).then(resolve)));
      late = outcomeOf(aborted.then(() => ledger.pay(1).commit(options)));
      throw CONFLICT;
    });
    expect([await late, await ledger.wallet()]).toEqual(["TransactionEndedError", 90]);
  });
});

describe("a transaction that ends between two commands of a call", () => {
  const CALLS = {
    commit: ({ pay }, session) => pay(100).commit({ session, idempotencyKey: "key" }),
    void: ({ book, topUp }, session) => book.void(topUp._id, undefined, { session }),
    statement: ({ book }, session) => book.statement({ account: "Wallets:1", start_date: 1 }, { session }),
    "edit through a model": ({ models, topUp }, session) =>
      models.Transaction.deleteMany({ _journal: topUp._id }, { session }).exec(),
  };

  async function stepsOf(ledger, call) {
    const session = await begin(ledger.connection);
    const commands = commandsOf(ledger.connection);
    await call(ledger, session);
    const { length } = commands.filter(({ command }) => isOn(session, command));
    await session.abortTransaction();
    expect(length).toBeGreaterThan(1);
    return Array(length).keys();
  }

  test.each(Object.keys(CALLS))("by an abort: %s sends nothing in the next one, or in none", async (name) => {
    const ledger = await start({ closing: true });
    for (const step of await stepsOf(ledger, CALLS[name])) {
      const session = await begin(ledger.connection);
      const commands = commandsOf(ledger.connection);
      const restarted = atCommand(ledger, session, step, async () => {
        await session.abortTransaction();
        session.startTransaction();
      });
      expect(await outcomeOf(CALLS[name](ledger, session))).toBe("TransactionEndedError");
      await restarted;
      await session.commitTransaction();
      const own = commands.filter(({ command }) => isOn(session, command));
      expect(new Set(own.map(({ command }) => String(command.txnNumber))).size).toBe(1);
      expect(own.map(({ commandName }) => commandName)).toContain("abortTransaction");
      expect([await ledger.stored(), await ledger.wallet()]).toEqual([[1, 2], 100]);
    }
  });

  test("by a commit: the entry is whole", async () => {
    const ledger = await start({ closing: true });
    const call = ({ pay }, session) => pay(1).commit({ session });
    for (const step of await stepsOf(ledger, call)) {
      const session = await begin(ledger.connection);
      await Promise.all([atCommand(ledger, session, step, () => session.commitTransaction()), call(ledger, session)]);
      expect(await ledger.stored()).toEqual([step + 2, 2 * step + 4]);
    }
  });
});

test("a call that is made while the commit is on its way is refused", async () => {
  const ledger = await start();
  const session = await begin(ledger.connection);
  await ledger.sell(session);
  const [, outcome] = await Promise.all([session.commitTransaction(), outcomeOf(ledger.pay(1).commit({ session }))]);
  expect([outcome, await ledger.sold(), await ledger.stored()]).toEqual(["TransactionEndedError", 1, [1, 2]]);
});

test("a commit that is waiting for a call does not commit the session's next transaction", async () => {
  const [ledger, checked] = await startWithSlowValidator();
  const session = await begin(ledger.connection);
  const ending = [ledger.pay(1, "Cash", { slow: true }).commit({ session }), session.commitTransaction()].map(
    outcomeOf,
  );
  await session.abortTransaction();
  session.startTransaction();
  await ledger.sell(session);
  checked.resolve(true);
  expect([await Promise.all(ending), await ledger.sold()]).toEqual([
    ["TransactionEndedError", "MongoTransactionError"],
    0,
  ]);
});

test("a commit goes on without a call whose validator does not answer", async () => {
  override(sessionLimits, { waitForAppMs: 50 });
  const [ledger, checked] = await startWithSlowValidator();
  const session = await begin(ledger.connection);
  const stuck = outcomeOf(ledger.pay(1, "Cash", { slow: true }).commit({ session }));
  const others = times(40, () => ledger.pay(2).commit({ session }));
  await session.commitTransaction();
  checked.resolve(true);
  expect([await stuck, (await others).length, await ledger.wallet()]).toEqual(["TransactionEndedError", 40, 20]);
});

test("a call that an abort cuts off is no unhandled rejection", async () => {
  const ledger = await start();
  const unhandled = vi.fn();
  process.on("unhandledRejection", unhandled);
  onTestFinished(() => void process.off("unhandledRejection", unhandled));
  const session = await begin(ledger.connection);
  const calls = [ledger.pay(1).commit({ session }), ledger.book.balance({}, { session })];
  await session.abortTransaction();
  await ledger.pay(1).commit();
  expect(unhandled).not.toHaveBeenCalled();
  expect(await Promise.all(calls.map(outcomeOf))).toEqual(Array(2).fill("TransactionEndedError"));
});

test("a stream and a populate do not outlive their transaction", async () => {
  const ledger = await start();
  const { book, connection } = ledger;
  const session = await begin(connection);
  await ledger.commitAll(
    Array.from({ length: 300 }, () => ledger.pay(0.25)),
    { session },
  );
  const populated = await book.page({}, { limit: 1, populate: ["_journal"], session });
  expect(populated.results[0]._journal.memo).toBe("Move");
  const [begun, unbegun] = [1, 2].map(() => book.stream({}, { session })[Symbol.asyncIterator]());
  await begun.next();
  await session.commitTransaction();
  const drain = async (rows) => {
    while (!(await rows.next()).done);
  };
  expect([await outcomeOf(drain(begun)), await outcomeOf(drain(unbegun))]).toEqual(
    Array(2).fill("TransactionEndedError"),
  );
});

test("the hooks of a populated model may call the ledger in the ambient transaction", async () => {
  const ledger = await start({ transaction: { person: { type: "ObjectId", ref: "Person" } } });
  const { book, connection } = ledger;
  const schema = new mongoose.Schema({}).post("find", async ([person]) => void (person.owns = await ledger.wallet()));
  const { _id: person } = await connection.model("Person", schema).create({});
  const populate = ["person"];
  await FORMS.ambient(ledger, async () => {
    const journal = await ledger.pay(10, "Cash", { person }).commit();
    const rows = [
      (await book.ledger({ person }, { populate })).results[0],
      (await book.page({ person }, { populate, limit: 1 })).results[0],
      (await book.journal(journal._id, { populate })).lines[0],
      (await book.journals({}, { populate, limit: 1 })).results[0].lines[0],
      (await book.balances({ person }, { populate, by: ["person"] }))[0].key,
    ];
    for await (const row of book.stream({ person }, { populate })) rows.push(row);
    expect(rows.map((row) => row.person.owns)).toEqual(Array(7).fill(90));
  });
});

test("the app's first command may begin during the ledger's first", async () => {
  const ledger = await start();
  await ledger.mongoTransaction(async (session) => {
    const selling = atCommand(ledger, session, 0, () => ledger.sell(session));
    await Promise.all([selling, ledger.pay(1).commit({ session })]).finally(() => selling);
  });
  expect([await ledger.sold(), await ledger.wallet()]).toEqual([1, 99]);
});

describe("a call with a session that is in no transaction", () => {
  test("does not join one that starts later", async () => {
    const ledger = await start();
    const session = await begin(ledger.connection);
    await session.abortTransaction();
    const stream = ledger.book.stream({ memo: "Inside" }, { session });
    const calls = [ledger.pay(10).commit({ session }), ledger.book.balance({ memo: "Inside" }, { session })];
    session.startTransaction();
    await move(ledger.book, 1, { from: "Cash", to: "Cash", memo: "Inside" }).commit({ session });
    expect((await Promise.all(calls))[1].notes).toBe(0);
    for await (const row of stream) expect.unreachable(row);
    await session.abortTransaction();
    expect(await ledger.stored()).toEqual([2, 4]);
  });

  test("leaves the session free, and keeps its causal order", async () => {
    const ledger = await start();
    const session = await ledger.connection.startSession();
    const commands = commandsOf(ledger.connection);
    await ledger.sell(session);
    for (const call of [() => ledger.pay(1).commit({ session }), () => ledger.book.balance({}, { session })]) {
      const before = session.operationTime;
      await ledger.sell();
      commands.length = 0;
      await call();
      expect(session.operationTime.greaterThan(before)).toBe(true);
      expect(commands.map(({ command }) => command.readConcern?.afterClusterTime)).toContainEqual(before);
      expect(commands.filter(({ command }) => isOn(session, command))).toEqual([]);
    }
    await session.endSession();
    expect([await outcomeOf(ledger.pay(1).commit({ session })), await ledger.wallet()]).toEqual([
      "TransactionError",
      99,
    ]);
  });
});

/** Each gives a function that makes the options of a write, now or later. */
const SOURCES = {
  given: async (session) => () => ({ session }),
  ambient: async () => () => ({}),
  "of a document": async (session, Order) => {
    const order = await Order.findOne().session(session);
    return () => ({ session: order.$session() });
  },
};

async function startWithOrder() {
  const ledger = await start();
  const Order = ledger.connection.model("Order", new mongoose.Schema({}));
  await Order.create({});
  return { ...ledger, Order };
}

test.each(Object.keys(SOURCES))(
  "mongoTransaction refuses what a failed attempt writes during the retry, its session %s",
  async (how) => {
    const ledger = await startWithOrder();
    if (how === "ambient") useAmbient();
    const retried = deferred();
    let late;
    await ledger.mongoTransaction(async (session) => {
      const optionsOf = await SOURCES[how](session, ledger.Order);
      if (late) return (retried.resolve(), ledger.pay(10).commit(optionsOf()));
      late = outcomeOf(retried.promise.then(() => ledger.pay(1).commit(optionsOf())));
      throw CONFLICT;
    });
    expect([await late, await ledger.wallet()]).toEqual(["TransactionEndedError", 90]);
  },
);

test("mongoTransaction refuses what a failed attempt writes at any later moment", async () => {
  const ledger = await start();
  const late = [];
  const work = async (session) => {
    let moment = Promise.resolve();
    for (let step = 0; step < 60; step++) {
      moment = moment.then(() => (step < 50 ? undefined : sleep(1)));
      late.push(outcomeOf(moment.then(() => ledger.pay(1).commit({ session }))));
    }
    throw new RangeError("Abort");
  };
  expect(await outcomeOf(ledger.mongoTransaction(work))).toBe("RangeError");
  expect([new Set(await Promise.all(late)), await ledger.wallet()]).toEqual([new Set(["TransactionEndedError"]), 100]);
});

test("a retry may write with the session of a document that an earlier attempt loaded", async () => {
  const { Order, mongoTransaction, pay, wallet } = await startWithOrder();
  let order;
  await mongoTransaction(async (session) => {
    if (order) return pay(10).commit({ session: order.$session() });
    order = await Order.findOne().session(session);
    throw CONFLICT;
  });
  expect(await wallet()).toBe(90);
});

test("a read that outlasts its transaction can still populate", async () => {
  const ledger = await start();
  const session = await ledger.connection.startSession();
  override(retryLimits, { transactionMs: 1 });
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  // A minute passes during its first command, and no reply can be handled before the time is up.
  ledger.connection.getClient().once("commandStarted", () => {
    vi.setSystemTime(Date.now() + 60_000);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  });
  const { results } = await ledger.book.ledger({}, { session, populate: ["_journal"] });
  expect(results.map(({ _journal }) => _journal.memo)).toEqual(["Move", "Move"]);
});

test("a retry's write is accepted, even if a shared queue runs it in the failed attempt's async context", async () => {
  const ledger = await start();
  let inFirstContext;
  await ledger.mongoTransaction(async (session) => {
    if (inFirstContext) return inFirstContext(() => ledger.pay(10).commit({ session }));
    inFirstContext = AsyncLocalStorage.snapshot();
    throw CONFLICT;
  });
  expect(await ledger.wallet()).toBe(90);
});

test.each([
  ["committed", []],
  ["been retried", [expect.stringMatching(/^AFTER_ABORT: /)]],
  ["aborted", [expect.stringMatching(/^AFTER_ABORT: .*session: null/)]],
])("a write from the context of an ambient transaction that has %s runs by itself", async (how, expected) => {
  const ledger = await start();
  const ended = deferred();
  let later;
  const work = async () => {
    if (later) return;
    later = ended.promise.then(() => ledger.pay(1).commit());
    if (how === "been retried") throw CONFLICT;
    if (how === "aborted") throw new RangeError("Abort");
  };
  await outcomeOf(FORMS.ambient(ledger, work));
  expect([await warningsOf(() => (ended.resolve(), later)), await ledger.wallet()]).toEqual([expected, 99]);
});

test("Mongoose's documents work with the session of mongoTransaction, across a retry", async () => {
  const { connection, mongoTransaction } = await start();
  const Order = connection.model("Order", new mongoose.Schema({ count: Number }));
  const { _id } = await Order.create({ count: 0 });
  const added = new Order({ count: 5 });
  let attempts = 0;
  await mongoTransaction(async (session) => {
    await added.save({ session });
    const order = await Order.findById(_id).session(session);
    await order.set({ count: order.count + 1 }).save();
    if (++attempts === 1) throw CONFLICT;
  });
  expect(await Order.distinct("count")).toEqual([1, 5]);
});

describe("the validators of replaced fields", () => {
  test("may call the ledger in the ambient transaction", async () => {
    const seen = [];
    const validate = async () => void seen.push(await ledger.wallet());
    const ledger = await start({ journal: { note: { type: String, validate } } });
    await FORMS.ambient(ledger, async () => {
      await ledger.pay(10).commit();
      await ledger.book.refund(ledger.topUp._id, { amount: 5, set: { note: "Sorry" } });
    });
    expect([seen, await ledger.wallet()]).toEqual([[90], 85]);
  });

  test("hold up no other write, and run again if the entry has changed meanwhile", async () => {
    const [asked, checked] = [deferred(), deferred()];
    const seen = [];
    function validate() {
      seen.push(this.debit + this.credit);
      asked.resolve();
      return checked.promise;
    }
    const ledger = await start({ transaction: { note: { type: String, validate } } });
    const rest = ledger.book.refund(ledger.topUp._id, { all: true, extras: { note: "Rest" } });
    await asked.promise;
    await ledger.book.refund(ledger.topUp._id, { amount: 30 });
    checked.resolve(true);
    await rest;
    expect([seen, await ledger.wallet()]).toEqual([[100, 100, 70, 70], 0]);
  });
});

test("a signal ends a write that is waiting for its turn, and the transaction goes on", async () => {
  const ledger = await start();
  const session = await begin(ledger.connection);
  const leaving = new AbortController();
  const left = atCommand(ledger, session, 0, () => leaving.abort());
  const calls = [10, 20].map((amount) => outcomeOf(ledger.pay(amount).commit({ session, signal: leaving.signal })));
  expect([await Promise.all(calls), await left]).toEqual([["done", "AbortError"], undefined]);
  await session.commitTransaction();
  expect(await ledger.wallet()).toBe(90);
});

test("a driver that cannot keep a call in its transaction is refused by name", async () => {
  const ledger = await start();
  const client = ledger.connection.getClient();
  expect(await canPinSessions(client, ledger.db)).toBe(true);
  // This stands for a driver that does not look at the session again.
  const careless = { command: (command) => sleep(1).then(() => ledger.db.command(command)) };
  const store = await openStore(stateOf(ledger).layout);
  store.canPinSessions = await canPinSessions(client, careless);
  const error = await errorOf(ledger.mongoTransaction((session) => ledger.pay(1).commit({ session })));
  expect([error.name, error.message]).toEqual(["DefinitionError", expect.stringContaining(mongoose.version)]);
  await ledger.pay(1).commit();
});

test("mongoTransaction warns of an option that has no effect", async () => {
  const { mongoTransaction } = await start();
  const options = { writeConcen: { w: 1 }, maxCommitTimeMS: 60_000 };
  expect(await warningsOf(() => mongoTransaction(async () => undefined, options))).toEqual([
    'UNKNOWN_OPTION: The option "writeConcen" has no effect on mongoTransaction; did you mean writeConcern?',
  ]);
});

test("after an error of the ledger's own, the transaction can go on", async () => {
  const { book, pay, topUp, mongoTransaction, wallet } = await start();
  await mongoTransaction(async (session) => {
    await pay(10).commit({ session, idempotencyKey: "key" });
    const refused = [
      pay(91).commit({ session }),
      pay(1).debit("Cash", 1).commit({ session }),
      pay(11).commit({ session, idempotencyKey: "key" }),
      book.refund(topUp._id, { amount: 101, session }),
      book.capture(topUp._id, { session }),
    ];
    expect(await Promise.all(refused.map(outcomeOf))).toEqual([
      "BalanceLimitError",
      "TransactionError",
      "IdempotencyConflictError",
      "RefundExceededError",
      "HoldNotFoundError",
    ]);
    await pay(20).commit({ session });
  });
  expect(await wallet()).toBe(70);
});

test("commit's option writelockAccounts makes rival transactions conflict", async () => {
  const { book, connection } = await open();
  await move(book).commit();
  const commit = async (writelockAccounts) =>
    move(book).commit({ session: await begin(connection), writelockAccounts });
  await commit(["Income"]);
  await commit(["Assets:Cash"]);
  expect(await errorOf(commit(/^Inc/))).toMatchObject({ codeName: "WriteConflict" });
});
