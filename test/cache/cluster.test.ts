// Totals through `mongos`.
/** @module-tag long */
import { expect, test } from "vitest";
import { stateOf } from "../../src/book/settings.js";
import { searchForEdits } from "../../src/cache/edits/search.js";
import { openStore } from "../../src/storage/store.js";
import { keepHistoriesMoving, openSharded, ownCluster } from "../support/cluster.js";
import { eventually, move, settled, times } from "../support/ledger.js";

const cluster = ownCluster();

test("numbering lines on one shard, with the counter on another, is no edit, but a copy of such a line is", async () => {
  keepHistoriesMoving(cluster);
  const ledger = await openSharded(cluster, { transactions: { key: { book: 1 }, on: "shardB" } });
  const { book, lines, mongoTransaction } = ledger;
  await book.rebuild();
  const store = await openStore(stateOf(ledger).layout);
  const stampAfterSearch = async () => (await searchForEdits(store, false)).editStamp;
  const stamp = await stampAfterSearch();
  for (let round = 0; round < 6; round++) {
    await times(10, () => move(book).commit());
    await settled(ledger);
    expect(await stampAfterSearch()).toEqual(stamp);
  }
  const { _id, ...copy } = await lines.findOne({ _seq: { $gt: 0 } });
  await mongoTransaction((session) => lines.insertOne(copy, { session }));
  await eventually(async () => expect((await stampAfterSearch()).greaterThan(stamp)).toBe(true));
});
