// What reaches each shard after `typed-ledger shard`, by the shards' profilers.
/** @module-tag cluster */
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, expect, test } from "vitest";
import { commandsByShard } from "../../dev/shard-profiles.js";
import { tuning } from "../../src/storage/tuning.js";
import { applyZones, freshDatabase, ownCluster, through } from "../support/cluster.js";
import { connect, eventually, move, open, outcomeOf, override, settled, times } from "../support/ledger.js";

const cluster = ownCluster();
const DEFINITION = {
  closing: true,
  journal: { invoice: String },
  transaction: { channel: String },
  accounts: {
    "Assets:Cash": { type: "asset" },
    Income: { type: "income" },
    "Wallets:*": { type: "liability", min: 0 },
  },
};
const deposit = (book, amount, wallet = 1) => move(book, amount, { to: `Wallets:${wallet}` });
const spend = (book, amount, wallet = 1) => move(book, amount, { from: `Wallets:${wallet}` });
const countOf = (names, name) => names.filter((each) => each === name).length;

let uri;
let ledger;
const profiled = (work) => commandsByShard(cluster, ledger.db.databaseName, work);

beforeEach(async () => {
  // The search for edits is background work, and goes to every shard.
  override(tuning, { searchEveryMs: 3_600_000, searchWaitMs: 60_000, homeAnswerMs: 60_000 });
  if (!uri) await applyZones((uri = await freshDatabase(cluster)), "m=shardB", "t=shardA");
  // A router that missed a move sends its next write to the old shard, and that transaction is then run again.
  for (const router of cluster.routers)
    await (await connect(through(router, uri))).db.admin().command({ flushRouterConfig: 1 });
  ledger = await open(DEFINITION, { uri });
  await ledger.initModels();
});

test.each([
  ["on the second shard", "money", "shardB", "shardA"],
  ["on the primary shard", "alpha", "shardA", "shardB"],
])(
  "each call on a book %s has one phase there, and sends at most one command elsewhere",
  async (_, name, own, other) => {
    const book = new ledger.Book(name);
    await times(10, (wallet) => deposit(book, 1_000, wallet).commit());
    await book.rebuild();
    const id = async (writing) => (await writing)._id;
    let [sale, hold, refund, undone] = [];
    const writes = {
      commit: () => move(book).commit(),
      "keyed commit": () => move(book).commit({ idempotencyKey: "once" }),
      "its repeat": () => move(book).commit({ idempotencyKey: "once" }),
      "limited transfer": async () => (sale = await id(spend(book, 10).commit())),
      "a limited transfer in the app's transaction": () =>
        ledger.connection.transaction((session) => spend(book, 1).commit({ session }), { readConcern: "snapshot" }),
      "many locks": () => ledger.commitAll(Array.from({ length: 10 }, (_, wallet) => spend(book, 1, wallet))),
      refund: async () => (refund = await id(book.refund(sale, { amount: 4 }))),
      void: async () => (undone = await id(book.void(refund))),
      "void of that": () => book.void(undone),
      hold: async () => (hold = await id(spend(book, 10).hold())),
      adjustHold: () => book.adjustHold(hold, { amount: 8 }),
      capture: () => book.capture(hold),
      "capture again": () => book.capture(hold),
      "another hold": async () => (hold = await id(spend(book, 10).hold())),
      release: () => book.release(hold),
      setAccount: () => book.setAccount("Wallets:1", { min: -5 }),
    };
    const reads = {
      balance: () => book.balance({ account: "Wallets:1" }),
      "balance at a date": () => book.balance({ account: "Income", end_date: new Date(Date.now() + 3 * 86_400_000) }),
      "balance by a field": () => book.balance({ account: "Income", channel: "web" }),
      "balance without voids": () => book.balance({ account: "Income", excludeVoided: true }),
      available: () => book.available({ account: "Wallets:1" }),
      trialBalance: () => book.trialBalance(),
      "balances by a journal's field": () => book.balances({}, { by: ["_journal.invoice"] }),
      journal: () => book.journal(sale),
      page: () => book.page({ account: "Income" }, { limit: 5 }),
    };
    // Storing a first checkpoint also clears old ones from every shard, which happens once an hour.
    override(tuning, { slowScanMs: Infinity });
    const faults = [];
    for (const [call, run] of Object.entries({ ...writes, ...reads })) {
      await settled(ledger, book);
      const seen = await profiled(run);
      const commits = seen[own].filter((each) => /^(commit|prepare|coordinate)/.test(each));
      const isOnePhase = String(commits) === (call in writes ? "commitTransaction" : "");
      if (!isOnePhase || !["", "find"].includes(String(seen[other])) || seen[own].length < 2)
        faults.push(`${call}: ${JSON.stringify(seen)}`);
    }
    expect(faults).toEqual([]);
  },
);

test("a process that writes to 1,000 small books in one tick has a few groups for each shard, each with one phase", async () => {
  const books = Array.from({ length: 1_000 }, (_, index) => `${"apz"[index % 3]} ${index}`);
  const plain = await open({}, { uri });
  const commitToAll = () =>
    Promise.all(books.map((name) => move(new plain.Book(name)).commit({ idempotencyKey: `key ${Math.random()}` })));
  override(tuning, { homeKeptMs: 3_600_000 });
  await commitToAll();
  const seen = await profiled(commitToAll);
  for (const names of Object.values(seen)) {
    expect([countOf(names, "prepareTransaction"), countOf(names, "coordinateCommitTransaction")]).toEqual([0, 0]);
    expect(countOf(names, "commitTransaction")).toBeGreaterThan(0);
    expect(countOf(names, "commitTransaction")).toBeLessThanOrEqual(4);
  }
  expect(await plain.journals.countDocuments({ book: { $in: books } })).toBe(2_000);
});

test("a commitAll across shards stores all of its entries or none", async () => {
  const [near, far] = ["across", "over"].map((name) => new ledger.Book(name));
  const stored = () => ledger.lines.countDocuments({ book: { $in: [near.name, far.name] } });
  const both = () => ledger.commitAll([move(near), move(far)], { idempotencyKey: "both" });
  expect(await outcomeOf(ledger.commitAll([move(near), spend(far, 1)]))).toBe("BalanceLimitError");
  const namespace = `${ledger.db.databaseName}.medici_journals`;
  const fail = (mode, data = {}) => cluster.shards[1].command({ configureFailPoint: "failCommand", mode, data });
  await fail("alwaysOn", { failCommands: ["insert"], failInternalCommands: true, namespace, errorCode: 2 });
  const outcome = await outcomeOf(both()).finally(() => fail("off"));
  expect([outcome, await stored()]).toEqual(["TransactionError", 0]);
  const seen = await profiled(both);
  expect([countOf(Object.values(seen).flat(), "prepareTransaction"), await stored()]).toEqual([2, 4]);
});

test("while the primary shard is down, a book on another takes limited writes, and its balances are right", async () => {
  const [near, far] = ["below", "remote"].map((name) => new ledger.Book(name));
  for (const book of [near, far])
    await deposit(book, 10)
      .commit()
      .then(() => book.rebuild());
  // Each router must have heard where every collection is.
  for (let round = 0; round < 20; round++) await spend(far, 0).commit({ idempotencyKey: `warm ${round}` });
  override(tuning, { searchWaitMs: 200 });
  const [primary] = cluster.shards;
  await primary.kill();
  const waiting = outcomeOf(spend(near, 1).commit({ idempotencyKey: "waits" }));
  try {
    await spend(far, 6).commit();
    expect([await outcomeOf(spend(far, 6).commit()), (await far.balance({ account: "Wallets:1" })).balance]).toEqual([
      "BalanceLimitError",
      4,
    ]);
    await ledger.mongoTransaction(async (session) => {
      await spend(far, 1).commit({ session });
      expect((await far.balance({ account: "Wallets:1" }, { session })).balance).toBe(3);
    });
  } finally {
    await primary.start();
    await primary.untilPrimary();
  }
  await waiting;
  await eventually(() => spend(near, 1).commit({ idempotencyKey: "waits" }));
  expect((await near.balance({ account: "Wallets:1" })).balance).toBe(9);
});

test("while another shard is down, a book takes writes from a new process, whatever else that has to write", async () => {
  const [near, far] = ["available", "missing"];
  await ledger.commitAll([deposit(new ledger.Book(near), 10), deposit(new ledger.Book(far), 10)]);
  const [, second] = cluster.shards;
  await second.kill();
  override(tuning, { homeAnswerMs: 1_000 });
  const giveUp = new AbortController();
  const stuck = [];
  try {
    const started = await open(DEFINITION, { uri, connection: { monitorCommands: true } });
    const book = new started.Book(near);
    await spend(book, 1).commit();
    const asked = { now: 0, most: 0 };
    const count = (change) => (event) => {
      if (event.commandName === "explain") asked.most = Math.max(asked.most, (asked.now += change));
    };
    const client = started.connection.getClient();
    client.on("commandStarted", count(1)).on("commandSucceeded", count(-1)).on("commandFailed", count(-1));
    let ended = 0;
    const write = (...books) =>
      stuck.push(
        started
          .commitAll(
            books.map((name) => move(new started.Book(name))),
            { signal: giveUp.signal },
          )
          .catch(() => ended++),
      );
    for (let tenant = 0; tenant < 300; tenant++) write(`owner ${tenant}`);
    write(near, far);
    // By now all of those have stopped waiting for their homes, and are in a queue.
    await sleep(5 * tuning.homeAnswerMs + 500);
    await spend(book, 1).commit();
    expect([(await book.balance({ account: "Wallets:1" })).balance, ended]).toEqual([8, 0]);
    expect(asked.most).toBeLessThanOrEqual(16);
  } finally {
    giveUp.abort();
    await second.start();
    await second.untilPrimary();
    await Promise.all(stuck);
  }
});
