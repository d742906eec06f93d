// Databases that earlier releases wrote still open, and give the answers that those gave.
/** @module-tag long */
import { readFileSync } from "node:fs";
import mongoose from "mongoose";
import { isRepeat } from "typed-ledger";
import { expect, test } from "vitest";
import { netsOf, open, outcomeOf } from "../support/ledger.js";
import { lowerThresholds } from "../support/thresholds.js";
import * as format1 from "./format-1.js";
import * as format2 from "./format-2.js";
import * as format3 from "./format-3.js";

lowerThresholds();
const FORMATS = { 1: format1, 2: format2, 3: format3 };

async function openFormat(number) {
  const ledger = await open(FORMATS[number].definition);
  const text = readFileSync(`test/compatibility/format-${number}.json`, "utf8");
  for (const [name, { indexes, documents }] of Object.entries(mongoose.mongo.BSON.EJSON.parse(text).collections)) {
    await ledger.db.collection(name).insertMany(documents);
    if (indexes.length > 0) await ledger.db.collection(name).createIndexes(indexes);
  }
  return { ledger, expected: JSON.parse(text).answers };
}

test.each([1, 2, 3])(
  "format %i gives the answers that its release gave, before and after new totals are made",
  async (number) => {
    const { ledger, expected } = await openFormat(number);
    expect(await FORMATS[number].answers(ledger)).toEqual(expected);
    expect((await ledger.book.verify()).problems).toEqual([]);
    await ledger.book.rebuild();
    expect(await FORMATS[number].answers(ledger)).toEqual(expected);
  },
);

test.each([1, 2, 3])("the idempotency keys of format %i still repeat", async (number) => {
  const { ledger } = await openFormat(number);
  const before = await ledger.stored();
  for (const keyed of Object.values(FORMATS[number].KEYED)) expect(isRepeat(await keyed(ledger))).toBe(true);
  expect(await ledger.stored()).toEqual(before);
});

test("an open hold of format 1 still counts, and can be captured", async () => {
  const { ledger } = await openFormat(1);
  const { KEYED, transfer } = format1;
  expect(await outcomeOf(transfer(ledger.book, "Wallets:1", "Income", "62.11").commit())).toBe("BalanceLimitError");
  await ledger.book.capture((await KEYED.hold(ledger))._id);
  await transfer(ledger.book, "Wallets:1", "Income", "62.10").commit();
  expect((await ledger.book.balance({ account: "Wallets:1", currency: "USD" })).balance).toBe("0.00");
});

test("the tallied holds, terms, refunds and closings of format 2 still bind", async () => {
  const { ledger } = await openFormat(2);
  const { book, db, journals } = ledger;
  const tried = (...move) => outcomeOf(format2.transfer(book, ...move).commit());
  const sale = await journals.findOne({ memo: "Sale" });
  expect(await db.collection("medici_holds").countDocuments({ status: "tally" })).toBeGreaterThan(0);
  expect([
    await tried("Wallets:1", "Income", "386.01"),
    await tried("Wallets:1", "Income", "386"),
    await tried("Wallets:2", "Income", "1"),
    await tried("Wallets:3", "Income", "25"),
    await tried("Cash", "Wallets:4", "1"),
    await tried("Cash", "Income", "1", "2025-02-28"),
    await outcomeOf(book.refund(sale._id, { amount: "90.01" })),
    await outcomeOf(book.refund(sale._id, { amount: "90" })),
  ]).toEqual([
    "BalanceLimitError",
    "done",
    "AccountStatusError",
    "done",
    "AccountStatusError",
    "PeriodClosedError",
    "RefundExceededError",
    "done",
  ]);
  const seals = (await book.closings()).filter(({ reopened }) => !reopened).map(({ seal }) => seal);
  expect([seals.length, (await book.verify({ seals })).problems]).toEqual([2, []]);
});

test("what is left of the holds and the refunded entries of format 3 can be captured and refunded", async () => {
  const { ledger } = await openFormat(3);
  const { book } = ledger;
  const idOf = async (name) => (await format3.KEYED[name](ledger))._id;
  expect([
    await netsOf(book, await book.capture(await idOf("feeHold"))),
    await netsOf(book, await book.capture(await idOf("drawnHold"))),
  ]).toMatchObject([
    { "Wallets:1": -41, Sales: 40, Fees: 1 },
    { "Wallets:2": -50, Sales: 45, Fees: 5 },
  ]);
  const sale = await idOf("draw");
  expect(await outcomeOf(book.refund(sale, { amount: "80.01" }))).toBe("RefundExceededError");
  await book.refund(sale, { amount: "80" });
  expect((await book.verify()).problems).toEqual([]);
});

test("what docs/storage.md lists as left by format 2 can be deleted", async () => {
  const { ledger, expected } = await openFormat(2);
  const holds = ledger.db.collection("medici_holds");
  expect(await holds.countDocuments({ talliedLines: { $exists: true } })).toBeGreaterThan(0);
  await holds.deleteMany({ status: "tally" });
  await holds.updateMany({}, { $unset: { tally: 1, talliedLines: 1 } });
  await holds.dropIndex("tally");
  await ledger.totals.updateMany({}, { $unset: { token: 1, at: 1, holds: 1, cleared: 1, auditedAt: 1 } });
  expect([await format2.answers(ledger), (await ledger.book.verify()).problems]).toEqual([expected, []]);
});

test("the record of an audit in format 2 is not trusted, since that audit could miss an edit", async () => {
  const { ledger } = await openFormat(2);
  const { book, lines, totals } = ledger;
  expect(await totals.countDocuments({ auditedAt: { $exists: true } })).toBeGreaterThan(0);
  await lines.updateMany({}, { $mul: { credit: 2, debit: 2 } });
  const scanned = await new ledger.Book("Main", { balanceSnapshotSec: 0 }).trialBalance({ currency: "USD" });
  expect([await book.trialBalance({ currency: "USD" }), await book.trialBalance({ currency: "USD" })]).toEqual([
    scanned,
    scanned,
  ]);
});
