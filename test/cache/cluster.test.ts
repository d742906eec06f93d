// Totals through `mongos`.
/** @module-tag cluster */
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { stateOf } from "../../src/book/settings.js";
import { searchForEdits } from "../../src/cache/edits/search.js";
import { openStore } from "../../src/storage/store.js";
import { tuning } from "../../src/storage/tuning.js";
import { keepHistoriesMoving, openSharded, ownCluster } from "../support/cluster.js";
import { commandsOf, eventually, fill, move, override, settled, times } from "../support/ledger.js";

const cluster = ownCluster();
const LINES_APART = { transactions: { key: { book: 1 }, on: "shardB" } };

/** A ledger with totals, whose searches stay only seconds behind, and a function that searches and gives the edit stamp. */
async function withQuickSearches(placed = LINES_APART, historyLagMs = 3_000) {
  keepHistoriesMoving(cluster);
  override(tuning, { historyLagMs });
  const ledger = await openSharded(cluster, placed);
  await fill(ledger, 10);
  const store = await openStore(stateOf(ledger).layout);
  const stampAfterSearch = async () => (await searchForEdits(store, false)).editStamp;
  return { ...ledger, stamp: await stampAfterSearch(), stampAfterSearch };
}

async function repeatFor(milliseconds, step) {
  for (const end = Date.now() + milliseconds; Date.now() < end; await sleep(100)) await step();
}

test("numbering lines on one shard, with the counter on another, is no edit, but a copy of such a line is", async () => {
  const ledger = await withQuickSearches(LINES_APART, 15_000);
  const { book, lines, mongoTransaction, stamp, stampAfterSearch } = ledger;
  // The two shards now log each commit in different seconds, so that searches end between them.
  const set = (settings) => cluster.shards[1].command({ configureFailPoint: "failCommand", ...settings });
  const data = { failCommands: ["commitTransaction"], failInternalCommands: true, blockConnection: true };
  await set({ mode: "alwaysOn", data: { ...data, blockTimeMS: 1_100 } });
  onTestFinished(() => set({ mode: "off" }));
  for (let round = 0; round < 3; round++) await times(10, () => move(book).commit());
  await set({ mode: "off" });
  await settled(ledger);
  expect(await lines.countDocuments({ _seq: { $gt: 0 } })).toBe(80);
  await repeatFor(tuning.historyLagMs + 1_000, async () => expect(await stampAfterSearch()).toEqual(stamp));
  tuning.historyLagMs = 3_000;
  const { _id, ...copy } = await lines.findOne({ _seq: { $gt: 0 } });
  await mongoTransaction((session) => lines.insertOne(copy, { session }));
  await eventually(async () => expect((await stampAfterSearch()).greaterThan(stamp)).toBe(true));
});

test("a search finds every edit that is older than its lag, on any shard", async () => {
  const { lines, stampAfterSearch } = await withQuickSearches();
  for (let round = 0; round < 2; round++) {
    const stamp = await stampAfterSearch();
    await lines.updateOne({ book: "Main", accounts: "Income" }, { $inc: { credit: 1 } });
    await sleep(tuning.historyLagMs + 50);
    expect((await stampAfterSearch()).greaterThan(stamp)).toBe(true);
  }
});

test("a record of the search that this cluster's history does not show is not trusted", async () => {
  const { totals, stamp, stampAfterSearch, db } = await withQuickSearches();
  // It says that it was stored at a time in which nothing was written to it.
  await sleep(1_100);
  const { operationTime: storedAt } = await db.command({ insert: "notes", documents: [{}] });
  await sleep(4_000);
  await totals.updateOne({ _id: "changes" }, { $set: { searchedTo: storedAt, storedAt } });
  expect((await stampAfterSearch()).greaterThan(stamp)).toBe(true);
});

test("while a shard is idle, balances use the totals, and no edit is suspected", async () => {
  const ledger = await openSharded(cluster, {}, {}, { connection: { monitorCommands: true } });
  const { book, connection, totals } = ledger;
  await fill(ledger, 300);
  const stamp = await totals.findOne({ _id: "doubts" });
  const commands = commandsOf(connection);
  // A busy machine may leave a search unfinished, and the balance then scans.
  override(tuning, { searchWaitMs: 20_000 });
  await repeatFor(tuning.historyLagMs + 15_000, async () => {
    expect((await book.balance({ account: "Income" })).balance).toBe(300);
    await sleep(400);
  });
  const stages = commands.flatMap(({ command }) => command.pipeline ?? []).flatMap(Object.keys);
  expect([stages.includes("$changeStream"), stages.includes("$group")]).toEqual([true, false]);
  expect(await totals.findOne({ _id: "doubts" })).toEqual(stamp);
});

test("a book that wants edits noticed sooner than a search can gets that", async () => {
  const ledger = await openSharded(cluster, LINES_APART, {}, { book: { balanceSnapshotSec: 1 } });
  await fill(ledger, 10);
  await ledger.lines.updateOne({ book: "Main", accounts: "Income" }, { $inc: { credit: 5 } });
  await sleep(1_050);
  expect((await ledger.book.balance({ account: "Income" })).balance).toBe(15);
});
