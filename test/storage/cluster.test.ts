// The guarantees through `mongos`, on two shards and two routers.
/** @module-tag long */
import { isRepeat } from "typed-ledger";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { keepHistoriesMoving, openSharded, ownCluster } from "../support/cluster.js";
import { commandsOf, eventually, move, outcomeOf } from "../support/ledger.js";

const cluster = ownCluster();
const LINES_APART = { transactions: { key: { book: 1 }, on: "shardB" } };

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
