// The habits of programs that were written for Medici stay cheap. Cost is counted in index keys, and not in time.
import mongoose from "mongoose";
import { expect, test } from "vitest";
import { move, open, quietServer, settled, times } from "../support/ledger.js";

const server = quietServer();
const HOUR = 3_600_000;

async function keysExamined({ db }, work) {
  const count = async () => (await db.admin().serverStatus()).metrics.queryExecutor.scanned;
  const before = await count();
  await work();
  return (await count()) - before;
}

/** An app that turns `autoIndex` off, and has each of its models build its indexes. */
async function openApp() {
  const transaction = new mongoose.Schema({ currency: String }, { autoIndex: false });
  transaction.index({ "account_path.0": 1, "account_path.1": 1, _id: -1 });
  const ledger = await open({ transaction }, { server: server.uri, connection: { autoIndex: false } });
  for (const model of Object.values(ledger.models)) await model.syncIndexes();
  const date = Date.now() - 2 * HOUR;
  await times(1_500, (index) => move(ledger.book, 1, { to: `Wallets:${index % 2}`, currency: "BTC", date }).commit());
  await ledger.book.rebuild();
  await settled(ledger);
  return ledger;
}

test("a page by the app's own find reads one key for each line, on its index of account_path", async () => {
  const { book, lines } = await openApp();
  const cursor = lines
    .find(await book.filter({ account: "Wallets:1" }))
    .sort({ _id: -1 })
    .limit(21);
  expect((await cursor.explain("executionStats")).executionStats).toMatchObject({
    nReturned: 21,
    totalKeysExamined: 21,
  });
  for (const [account, count] of [
    [["Wallets:0", "Assets"], 2_250],
    [["Wallets:0", "Assets:Cash"], 2_250],
    [[], 0],
  ])
    expect(await lines.countDocuments(await book.filter({ account }))).toBe(count);
});

test("a balance by a custom field up to a minute ago needs one checkpoint, and reads only the lines since", async () => {
  const ledger = await openApp();
  const { book, totals } = ledger;
  await totals.insertOne({ _id: 'checkpoint["Main","expired"]', expiresAt: new Date(0) });
  await move(book, 5, { to: "Wallets:1", currency: "BTC" }).commit();
  const ask = async (end_date = Date.now() - 60_000) =>
    (await book.balance({ account: "Wallets", currency: "BTC", end_date })).balance;
  expect(await ask()).toBe(1_500);
  const keys = await keysExamined(ledger, async () => {
    for (let turn = 0; turn < 10; turn++) expect(await ask()).toBe(1_500);
  });
  expect(keys / 10).toBeLessThan(100);
  expect(await totals.find({ _id: /^checkpoint/ }).toArray()).toMatchObject([
    { sums: [{ notes: expect.any(Number) }] },
  ]);
  expect([await ask(Date.now() + 1), await ask(Date.now() - 1.5 * HOUR), await ask(Date.now() - 3 * HOUR)]).toEqual([
    1_505, 1_500, 0,
  ]);
});
