// Writes that wait: behind somebody's transaction, through an outage, and in great numbers.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { connect as connectSocket, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { defineLedger, isRepeat } from "typed-ledger";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { retryLimits } from "../../src/storage/retry.js";
import * as timestamps from "../../src/writing/timestamps.js";
import {
  abortAbandoned,
  begin,
  commandsOf,
  connect,
  deferred,
  errorOf,
  eventually,
  failCommand,
  freshUri,
  move,
  open,
  outcomeOf,
  override,
  quietServer,
  times,
  warningsOf,
} from "../support/ledger.js";

const server = quietServer();
const appName = "waiting";
const accounts = { Cash: { type: "asset" }, "Wallets:*": { type: "liability", min: 0 } };

async function start(definition = {}, uri = freshUri(server.uri), options = {}) {
  const ledger = await open(
    { accounts, ...definition },
    { uri, connection: { appName, monitorCommands: true, ...options } },
  );
  await ledger.initModels();
  const topUp = (id, extras) => move(ledger.book, 10, { from: "Cash", to: `Wallets:${id}`, ...extras });
  /** A transaction that holds the locks of some wallets. */
  const lock = async (...ids) => {
    const session = await begin(ledger.connection);
    await ledger.book.writelockAccounts(
      ids.map((id) => `Wallets:${id}`),
      { session },
    );
    return session;
  };
  const fail = async (data, mode = "alwaysOn") => {
    const off = await failCommand(await connect(server.uri), mode, { appName, ...data });
    onTestFinished(() => off().then(() => undefined));
    return off;
  };
  return { ...ledger, topUp, lock, fail };
}

/** Collects the ledger's events of one kind until the test ends. */
function eventsOf(kind) {
  const seen = [];
  const listener = (event) => event.kind === kind && seen.push(event);
  subscribe("typed-ledger:event", listener);
  onTestFinished(() => void unsubscribe("typed-ledger:event", listener));
  return seen;
}

describe("behind a lock that somebody holds,", () => {
  test("keyed writes that keep arriving stall nobody else, and then go through as one group", async () => {
    const { book, topUp, lock } = await start();
    await times(2, (id) => topUp(id).commit({ idempotencyKey: `first ${id}` }));
    const holds = await times(5, () => move(book, 1, { from: "Wallets:0", to: "Cash" }).hold());
    const session = await lock(0);
    const waiting = [];
    for (const hold of holds) {
      for (let count = 0; count < 40; count++) {
        const transfer = move(book, 0.01, { from: "Wallets:0", to: `Wallets:${waiting.length + 2}` });
        waiting.push(transfer.commit({ idempotencyKey: `waits ${waiting.length}` }));
      }
      waiting.push(book.capture(hold._id));
      await topUp(1).commit();
    }
    expect(isRepeat(await topUp(0).commit({ idempotencyKey: "first 0" }))).toBe(true);
    const groups = eventsOf("group");
    await session.abortTransaction();
    await Promise.all(waiting);
    expect(groups.map(({ size }) => size)).toEqual([205]);
    expect((await book.balance({ account: "Wallets:0" })).balance).toBe(3);
  });

  test("each write goes on as soon as its own lock is free", async () => {
    const { topUp, lock, stored } = await start();
    const [first, second] = [await lock(1, 2, 3), await lock(4)];
    const waiting = [1, 2, 3, 4, 5].map((id) => topUp(id).commit());
    await waiting[4];
    await second.abortTransaction();
    await waiting[3];
    expect(await stored()).toEqual([2, 4]);
    await first.abortTransaction();
    await Promise.all(waiting);
  });

  test("a write is refused after the time for conflicts, and is never stored", async () => {
    override(retryLimits, { conflictMs: 1_500 });
    const { topUp, lock, stored } = await start();
    const session = await lock(1);
    const errors = await times(1_200, (index) => errorOf(topUp(1).commit({ idempotencyKey: `key ${index}` })));
    expect(new Set(errors.map(({ name, cause }) => `${name} ${cause.code}`))).toEqual(
      new Set(["TransactionError 112"]),
    );
    await session.abortTransaction();
    await topUp(1).commit();
    expect(await stored()).toEqual([1, 2]);
  });
});

describe("beside a rival that keeps using its lock,", () => {
  test("a group of many repeats reads what they stored in one command", async () => {
    const { connection, topUp } = await start();
    const send = () => times(50, (index) => topUp(0).commit({ idempotencyKey: `top-up ${index}` }));
    const first = await send();
    const commands = commandsOf(connection);
    expect((await send()).map(({ _id }) => _id)).toEqual(first.map(({ _id }) => _id));
    expect(commands.filter(({ command }) => command.find === "medici_journals")).toHaveLength(1);
  });

  test("a group that takes longer than the rival pauses still gets through", { tags: "long" }, async () => {
    const { book, fail, topUp, uri } = await start();
    const rival = await open({ accounts }, { uri });
    const { _id } = await topUp(0).commit();
    await fail({ failCommands: ["aggregate", "bulkWrite"], blockConnection: true, blockTimeMS: 400 });
    let isDone = false;
    const rivalling = (async () => {
      for (; !isDone; await sleep(100)) await move(rival.book, 1, { from: "Cash", to: "Wallets:0" }).commit();
    })();
    const outcomes = await Promise.all([topUp(0).commit(), topUp(0).hold(), book.void(_id)].map(outcomeOf));
    isDone = true;
    await rivalling;
    expect(outcomes).toEqual(["done", "done", "done"]);
  });
});

describe("behind keys that an open transaction has used,", () => {
  async function blocked(count) {
    const ledger = await start();
    const commit = (index, session) =>
      move(ledger.book, 1, { to: "Cash", from: "Cash" }).commit({ idempotencyKey: `key ${index}`, session });
    const session = await begin(ledger.connection);
    await times(count, (index) => commit(index, session));
    return { ...ledger, session, commit };
  }

  test("the repeats stall nobody else, and then go through in groups", { tags: "long" }, async () => {
    const { session, commit, topUp, stored } = await blocked(100);
    const waiting = times(100, commit);
    await Promise.all([topUp(1).commit(), commit("other")]);
    const groups = eventsOf("group");
    await session.commitTransaction();
    expect(isRepeat(await waiting)).toBe(true);
    expect([groups.length < 10, await stored()]).toEqual([true, [102, 204]]);
  });

  test("a repeat is refused after the time for conflicts, though other writes go through", async () => {
    override(retryLimits, { conflictMs: 1_000 });
    const { commit, topUp } = await blocked(1);
    let error;
    void errorOf(commit(0)).then((found) => (error = found));
    while (!error) await topUp(1).commit();
    expect(error).toMatchObject({ name: "TransactionError", cause: { code: 112 } });
  });
});

/** A relay to the server, which can be cut. */
async function startRelay() {
  const { port } = new URL(server.uri);
  const sockets = new Set();
  const relay = { isCut: false };
  const listener = createServer((near) => {
    if (relay.isCut) return near.destroy();
    const far = connectSocket(Number(port), "127.0.0.1");
    for (const socket of [near, far]) sockets.add(socket.on("error", () => undefined));
    near.pipe(far).pipe(near);
  }).listen(0, "127.0.0.1");
  await once(listener, "listening");
  onTestFinished(() => void listener.close());
  relay.uri = freshUri(`mongodb://127.0.0.1:${listener.address().port}/?directConnection=true`);
  relay.cut = () => ((relay.isCut = true), sockets.forEach((socket) => socket.destroy()));
  return relay;
}

describe("in an outage,", () => {
  test("every waiting write is refused when its time is up, whichever group it is in", async () => {
    override(retryLimits, { outageMs: 1_000 });
    const relay = await startRelay();
    const { topUp, stored } = await start({}, relay.uri, { serverSelectionTimeoutMS: 1_000 });
    await times(20, (id) => topUp(id).commit());
    const retries = eventsOf("retry");
    relay.cut();
    const outcomes = await times(5_000, (id) => outcomeOf(topUp(id).commit()));
    relay.isCut = false;
    // Each of the ten groups would need two attempts to find out for itself.
    expect([new Set(outcomes), retries.length < 10]).toEqual([new Set(["TransactionError"]), true]);
    await eventually(() => topUp(1).commit());
    expect(await stored()).toEqual([21, 42]);
  });

  test("a commit that no majority confirms counts for the writes behind it", async () => {
    override(retryLimits, { outageMs: 300 });
    const { topUp, fail, stored } = await start();
    const unconfirmed = { writeConcernError: { code: 64, errmsg: "Timed out", errInfo: { wtimeout: true } } };
    await fail({ failCommands: ["commitTransaction"], blockConnection: true, blockTimeMS: 400, ...unconfirmed });
    const outcomes = await times(1_500, () => outcomeOf(topUp(1).commit()));
    expect(outcomes).toEqual([...Array(500).fill("CommitUnknownError"), ...Array(1_000).fill("TransactionError")]);
    expect(await stored()).toEqual([500, 1_000]);
  });

  test.each([
    ["insert", "TransactionError"],
    ["commitTransaction", "CommitUnknownError"],
  ])(
    "a group whose %s is not answered is given up, and the queue goes on",
    { tags: "long" },
    async (command, outcome) => {
      const { topUp, fail, stored, connection, book } = await start();
      await topUp(1).commit();
      const before = { ...retryLimits };
      override(retryLimits, { transactionMs: 1_500, outageMs: 500 });
      const answered = deferred();
      for (const event of ["commandSucceeded", "commandFailed"])
        connection.getClient().on(event, ({ duration }) => duration > 3_000 && answered.resolve());
      await fail({ failCommands: [command], blockConnection: true, blockTimeMS: 4_000 }, { times: 1 });
      expect(await outcomeOf(topUp(1).commit())).toBe(outcome);
      Object.assign(retryLimits, before);
      await Promise.all([topUp(2).commit(), answered.promise]);
      await topUp(2).commit();
      const journals = outcome === "TransactionError" ? 3 : 4;
      expect([await stored(), (await book.balance({})).notes]).toEqual([[journals, 2 * journals], 2 * journals]);
      await abortAbandoned(connection, appName);
    },
  );

  const OVERLOADED = { errorCode: 462, errorLabels: ["SystemOverloadedError"] };
  test.each([
    [
      "is overloaded",
      ["find", "insert", "update", "bulkWrite", "aggregate", "abortTransaction", "commitTransaction"],
      OVERLOADED,
    ],
    ["is too overloaded to end a transaction", ["abortTransaction", "commitTransaction"], OVERLOADED],
    ["is too overloaded to abort one", ["insert", "abortTransaction"], OVERLOADED],
    ["moves a database", ["insert", "update", "bulkWrite"], { errorCode: 319 }],
  ])("writes and reads wait for a server that %s", async (_, failCommands, fault) => {
    const { book, topUp, fail, stored } = await start();
    await topUp(0).commit();
    const [retries, groups] = [eventsOf("retry"), eventsOf("group")];
    const off = await fail({ failCommands, ...fault });
    const calls = [times(50, (id) => topUp(id).commit({ idempotencyKey: `key ${id}` })), book.balance({})];
    await Promise.race([calls[0], eventually(() => expect(retries.length).toBeGreaterThan(12))]);
    await off();
    await Promise.all(calls);
    expect([groups.map(({ size }) => size), await stored()]).toEqual([[50], [51, 102]]);
  });
});

test("waiting in a queue that advances does not count", { tags: "long" }, async () => {
  override(retryLimits, { conflictMs: 1_500, outageMs: 1_500 });
  const { topUp, fail, lock } = await start();
  await topUp(1).commit();
  await fail({ failCommands: ["commitTransaction"], blockConnection: true, blockTimeMS: 500 });
  const session = await lock(1);
  const retries = eventsOf("retry");
  const waiting = times(3_000, () => outcomeOf(topUp(1).commit()));
  await eventually(() => expect(retries.length).toBeGreaterThan(0));
  await session.abortTransaction();
  expect(new Set(await waiting)).toEqual(new Set(["done"]));
});

describe("a signal", () => {
  const WRITES = {
    commit: ({ topUp }, signal) => topUp(1).commit({ signal }),
    commitAll: ({ topUp, commitAll }, signal) => commitAll([topUp(2), topUp(1)], { signal }),
    hold: ({ topUp }, signal) => topUp(1).hold({ signal }),
    capture: ({ book, hold }, signal) => book.capture(hold._id, { signal }),
    adjustHold: ({ book, hold }, signal) => book.adjustHold(hold._id, { amount: 1, signal }),
    release: ({ book, hold }, signal) => book.release(hold._id, { signal }),
    void: ({ journal }, signal) => journal.void(undefined, { signal }),
    refund: ({ book, journal }, signal) => book.refund(journal._id, { amount: 1, signal }),
  };

  test("ends each kind of write while it waits, and nothing of it is ever stored", async () => {
    const ledger = await start();
    const [journal, hold] = [await ledger.topUp(1).commit(), await ledger.topUp(1).hold()];
    const session = await begin(ledger.connection);
    await ledger.book.capture(hold._id, { session });
    const before = await ledger.db.collection("medici_holds").find().toArray();
    for (const signal of [AbortSignal.abort(new RangeError("Gone")), AbortSignal.timeout(900)]) {
      const errors = await Promise.all(
        Object.values(WRITES).map((write) => errorOf(write({ ...ledger, journal, hold }, signal))),
      );
      for (const error of errors) expect(error).toBe(signal.reason);
    }
    await session.abortTransaction();
    await ledger.topUp(1).commit();
    expect([await ledger.stored(), await ledger.db.collection("medici_holds").find().toArray()]).toEqual([
      [2, 4],
      before,
    ]);
  });

  test("lets an attempt that is under way settle", async () => {
    const { topUp, connection, stored } = await start();
    const leaving = new AbortController();
    connection.getClient().on("commandStarted", ({ command }) => command.startTransaction && leaving.abort());
    const outcomes = await times(600, () => outcomeOf(topUp(1).commit({ signal: leaving.signal })));
    expect(outcomes).toEqual([...Array(500).fill("done"), ...Array(100).fill("AbortError")]);
    expect(await stored()).toEqual([500, 1000]);
  });

  test("never hides an unknown outcome", async () => {
    const { topUp, connection, fail } = await start();
    const leaving = new AbortController();
    connection.getClient().on("commandStarted", ({ command }) => command.commitTransaction && leaving.abort());
    await fail({ failCommands: ["commitTransaction"], writeConcernError: { code: 64, errmsg: "Timed out" } });
    expect(await outcomeOf(topUp(1).commit({ signal: leaving.signal }))).toBe("CommitUnknownError");
  });

  test("ends a write whose validator has not answered, and the entry can be committed again", async () => {
    const checked = deferred();
    const { topUp, stored } = await start({ meta: z.object({ slow: z.boolean().refine(() => checked.promise) }) });
    const [entry, other] = [1, 2].map((id) => topUp(id, { slow: true }));
    for (const each of [entry, other])
      expect(await outcomeOf(each.commit({ signal: AbortSignal.timeout(5) }))).toBe("TimeoutError");
    checked.resolve(true);
    expect([isRepeat(await entry.commit()), await stored()]).toEqual([false, [1, 2]]);
  });

  test("must be one", async () => {
    const { topUp } = await start();
    expect(await errorOf(topUp(1).commit({ signal: 5000 }))).toMatchObject({ field: "signal", value: 5000 });
  });
});

describe("maxWaiting", () => {
  test("refuses the excess at once, and counts no write that has a session or has settled", async () => {
    const { topUp, commitAll, mongoTransaction, lock, stored } = await start({ maxWaiting: 3 });
    const session = await lock(1);
    const leaving = new AbortController();
    const waiting = [topUp(1).commit(), commitAll([topUp(1), topUp(1)]), topUp(1).hold({ signal: leaving.signal })];
    expect(await errorOf(topUp(2).commit())).toMatchObject({ name: "LedgerBusyError", code: 503, maxWaiting: 3 });
    await mongoTransaction((own) => topUp(2).commit({ session: own }));
    leaving.abort();
    await errorOf(waiting.pop());
    await errorOf(topUp(2).debit("Cash", 1).commit());
    await topUp(2).commit();
    await session.abortTransaction();
    await Promise.all(waiting);
    await times(3, () => topUp(2).commit());
    expect(await stored()).toEqual([8, 16]);
  });

  test.each([0, -1, 1.5, "10", null, NaN])("cannot be %s", (maxWaiting) => {
    expect(() => defineLedger({ maxWaiting })).toThrow(/maxWaiting .* must be a whole number/);
  });

  test("is named in one warning, once 20,000 writes are waiting without it", { tags: "long" }, async () => {
    const { topUp } = await start();
    const flood = (count) => {
      const leaving = new AbortController();
      const all = times(count, () => outcomeOf(topUp(1).commit({ signal: leaving.signal })));
      leaving.abort();
      return all;
    };
    expect(await warningsOf(() => flood(20_000))).toEqual([]);
    expect(await warningsOf(() => flood(20_002))).toEqual([expect.stringMatching(/^BACKLOG: .*maxWaiting/)]);
  });
});

describe("entries of one date, committed in the reverse order of their making,", () => {
  const memosIn = async (book) =>
    (await book.page({ account: "Wallets:1" }, { limit: 5_000, order: "asc" })).results.map(({ memo }) => Number(memo));
  const reversed = (topUp, count) =>
    Array.from({ length: count }, (_, index) => topUp(1, { date: 1000, memo: String(count - 1 - index) })).reverse();

  test("get timestamps that are not ahead of the clock", async () => {
    const { book, topUp, commitAll, lines } = await start();
    await commitAll(reversed(topUp, 2_000));
    expect((await lines.distinct("timestamp")).length).toBeLessThan(3);
    expect(await memosIn(book)).toEqual([...Array(2_000).keys()]);
  });

  test.each(["a group", "the caller's transaction"])(
    "wait for the clock only after %s, if their ids were seen",
    { tags: "long" },
    async (where) => {
      const { book, topUp, commitAll, mongoTransaction, uri } = await start();
      const other = await start({}, uri);
      const entries = reversed(topUp, 3_000);
      const ids = entries
        .toReversed()
        .map((entry) => entry.journal._id)
        .reverse();
      const held = deferred();
      // The wait for the clock lasts until the test ends it, so a busy machine cannot miss it.
      const { clockPasses } = timestamps;
      const spy = vi.spyOn(timestamps, "clockPasses").mockImplementation(async (posts) => {
        if (posts.some(({ aheadUntil }) => aheadUntil)) await held.promise;
        return clockPasses(posts);
      });
      onTestFinished(() => spy.mockRestore());
      const writing =
        where === "a group" ? commitAll(entries) : mongoTransaction((session) => commitAll(entries, { session }));
      await eventually(async () => expect(await other.stored()).toEqual([3_000, 6_000]));
      await topUp(2).commit();
      const next = topUp(1, { date: 1000, memo: "3000" }).commit();
      await eventually(async () => expect(await other.stored()).toEqual([3_002, 6_004]));
      expect(await Promise.race([writing, "waiting"])).toBe("waiting");
      held.resolve();
      expect((await writing).map(({ _id }) => _id)).toEqual(ids);
      await next;
      await other.topUp(1, { date: 1000, memo: "3001" }).commit();
      expect(await memosIn(book)).toEqual([...Array(3_002).keys()]);
    },
  );
});
