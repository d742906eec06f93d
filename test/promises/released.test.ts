import { readFileSync } from "node:fs";
import mongoose from "mongoose";
import * as library from "typed-ledger";
import { expect, test } from "vitest";
import { entryFrom } from "../support/calls.js";
import { eventually, open, outcomeOf, randomFrom, SEED, settled, times } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";
import { lowerThresholds } from "../support/thresholds.js";
import { answers, definition, KEYED, transfer } from "./format-1.js";

lowerThresholds();

const exportsOf = (file) =>
  [...readFileSync(file, "utf8").matchAll(/^export \{(.*)\}/gm)].flatMap(([, names]) =>
    names.split(",").map((name) => name.trim().split(" ").at(-1)),
  );

test("every name that the release exported is still exported, and its values are still values", async () => {
  const released = exportsOf(".tmp/released/dist/index.d.ts");
  expect(released.length).toBeGreaterThan(60);
  expect(exportsOf("dist/index.d.ts")).toEqual(expect.arrayContaining(released));
  const kinds = (module) => Object.fromEntries(Object.entries(module).map(([name, value]) => [name, typeof value]));
  expect(kinds(library)).toMatchObject(kinds(await import("../../.tmp/released/dist/index.js")));
});

async function openFormat1() {
  const ledger = await open(definition);
  const text = readFileSync("test/promises/format-1.json", "utf8");
  for (const [name, { indexes, documents }] of Object.entries(mongoose.mongo.BSON.EJSON.parse(text).collections)) {
    await ledger.db.collection(name).insertMany(documents);
    if (indexes.length > 0) await ledger.db.collection(name).createIndexes(indexes);
  }
  return { ledger, expected: JSON.parse(text).answers };
}

test("a database of format 1 gives the answers that its release gave, before and after new totals are made", async () => {
  const { ledger, expected } = await openFormat1();
  expect(await answers(ledger)).toEqual(expected);
  expect((await ledger.book.verify()).problems).toEqual([]);
  await ledger.book.rebuild();
  expect(await answers(ledger)).toEqual(expected);
});

test("its idempotency keys still repeat, and its open hold still counts and can be captured", async () => {
  const { ledger } = await openFormat1();
  const before = await ledger.stored();
  for (const keyed of Object.values(KEYED)) expect(library.isRepeat(await keyed(ledger))).toBe(true);
  expect(await ledger.stored()).toEqual(before);
  expect(await outcomeOf(transfer(ledger.book, "Wallets:1", "Income", "62.11").commit())).toBe("BalanceLimitError");
  await ledger.book.capture((await KEYED.hold(ledger))._id);
  await transfer(ledger.book, "Wallets:1", "Income", "62.10").commit();
  expect((await ledger.book.balance({ account: "Wallets:1", currency: "USD" })).balance).toBe("0.00");
});

const WALLETS = {
  accounts: { Cash: { type: "asset" }, Income: { type: "income" }, "Wallets:*": { type: "liability", min: 0 } },
};
const moving = (from, to, amount) => ({
  lines: [
    ["debit", from, amount],
    ["credit", to, amount],
  ],
});

async function beside() {
  const ledger = await open(WALLETS);
  await ledger.initModels();
  const old = await startPeer("released", ledger.uri, { definition: WALLETS });
  await entryFrom(ledger.book, moving("Cash", "Wallets:1", 100)).commit();
  const available = async () => [
    await ledger.book.available({ account: "Wallets:1" }),
    await old.call("on", "Main", "available", { account: "Wallets:1" }),
  ];
  return { ...ledger, ledger, old, available };
}

test("both releases spend from one wallet at once, and never overdraw it", async () => {
  const { book, old, available } = await beside();
  const spend = moving("Wallets:1", "Income", 3);
  const outcomes = await times(60, (index) =>
    outcomeOf(index % 2 ? old.call("commit", "Main", spend) : entryFrom(book, spend).commit()),
  );
  expect(outcomes.filter((outcome) => outcome === "done")).toHaveLength(33);
  expect(new Set(outcomes)).toEqual(new Set(["done", "BalanceLimitError"]));
  expect(await available()).toEqual(Array(2).fill({ posted: 1, held: 0, available: 1 }));
});

test("both releases post, void, fold and rebuild one book, and agree with its lines throughout", async () => {
  const { ledger, book, lines, old } = await beside();
  const random = randomFrom(SEED);
  for (let round = 0; round < 8; round++) {
    const sale = moving("Cash", "Income", 1 + random(9));
    const [theirs, ours] = await Promise.all([
      times(110, () => old.call("commit", "Main", sale)),
      times(110, () => entryFrom(book, sale).commit()),
    ]);
    await Promise.all([book.void(theirs[0]._id), old.call("void", "Main", ours[0]._id)]);
    if (round % 3 === 1) await old.call("on", "Main", "rebuild");
    if (round % 4 === 2) await book.rebuild();
    const rows = await lines.find({ accounts: "Income" }).toArray();
    const sum = { balance: rows.reduce((total, row) => total + row.credit - row.debit, 0), notes: rows.length };
    expect(await book.balance({ account: "Income" })).toEqual(sum);
    expect(await old.call("balance", "Main", { account: "Income" })).toEqual(sum);
  }
  await settled(ledger);
  expect((await book.verify()).problems).toEqual([]);
  expect((await old.call("on", "Main", "verify")).problems).toEqual([]);
});

test("holds that the release opens and closes count at once, though ours are tallied", async () => {
  const { ledger, book, db, old, available } = await beside();
  const reserve = moving("Wallets:1", "Income", 5);
  const holds = await times(10, () => entryFrom(book, reserve).hold());
  await eventually(async () => {
    await available();
    expect(await db.collection("medici_holds").countDocuments({ status: "tally" })).toBeGreaterThan(0);
  });
  await settled(ledger);
  await old.call("on", "Main", "release", holds[0]._id);
  await old.call("capture", "Main", holds[1]._id, { amount: 2 });
  await old.call("hold", "Main", moving("Wallets:1", "Income", 7));
  expect(await available()).toEqual(Array(2).fill({ posted: 98, held: 47, available: 51 }));
  expect(await old.call("on", "Main", "listHolds")).toHaveLength(9);
  expect((await old.call("on", "Main", "verify")).problems).toEqual([]);
  expect((await book.verify()).problems).toEqual([]);
});

test("the release captures only what is left of a hold that we captured in part", async () => {
  const { book, old, available } = await beside();
  const hold = await entryFrom(book, moving("Wallets:1", "Income", 40)).hold();
  await book.capture(hold._id, { amount: 15, final: false, idempotencyKey: "parcel" });
  expect(await available()).toEqual(Array(2).fill({ posted: 85, held: 25, available: 60 }));
  await old.call("capture", "Main", hold._id);
  expect(await available()).toEqual(Array(2).fill({ posted: 60, held: 0, available: 60 }));
  expect((await book.verify()).problems).toEqual([]);
});

test("the release does not know refunds: `verify` reports its void of a refunded entry", async () => {
  const { book, old } = await beside();
  const sale = await entryFrom(book, moving("Cash", "Income", 10)).commit();
  await book.refund(sale._id, { amount: 4 });
  expect(await old.call("balance", "Main", { account: "Income", excludeVoided: true })).toEqual({
    balance: 6,
    notes: 2,
  });
  await old.call("void", "Main", sale._id);
  expect((await book.verify()).problems.map(({ kind }) => kind)).toEqual(["refund-exceeded"]);
});
