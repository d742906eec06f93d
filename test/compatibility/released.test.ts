import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import * as library from "typed-ledger";
import { describe, expect, test } from "vitest";
import { FIRST_RELEASE, folderOf, importRelease, LAST_RELEASE, RELEASES, SECOND_RELEASE } from "../../dev/releases.js";
import { entryFrom } from "../support/calls.js";
import { eventually, fill, open, outcomeOf, randomFrom, SEED, settled, times } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";
import { lowerThresholds } from "../support/thresholds.js";
import { mended } from "../support/totals.js";

lowerThresholds();

const exportsOf = (file) =>
  [...readFileSync(file, "utf8").matchAll(/^export \{(.*)\}/gm)].flatMap(([, names]) =>
    names.split(",").map((name) => name.trim().split(" ").at(-1)),
  );

test.each(RELEASES)(
  "every name that %s exported is still exported, and its values are still values",
  async (release) => {
    const released = exportsOf(`${folderOf(release)}/dist/index.d.ts`);
    expect(released.length).toBeGreaterThan(60);
    expect(exportsOf("dist/index.d.ts")).toEqual(expect.arrayContaining(released));
    const kinds = (module) => Object.fromEntries(Object.entries(module).map(([name, value]) => [name, typeof value]));
    expect(kinds(library)).toMatchObject(kinds(await importRelease(release)));
  },
);

test("so is every name of the viewer", () => {
  const released = exportsOf(`${folderOf(LAST_RELEASE)}/dist/viewer.d.ts`);
  expect([released.length, exportsOf("dist/viewer.d.ts")]).toEqual([4, expect.arrayContaining(released)]);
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

async function beside(release) {
  const ledger = await open(WALLETS);
  await ledger.initModels();
  const old = await startPeer(release, ledger.uri, { definition: WALLETS });
  await entryFrom(ledger.book, moving("Cash", "Wallets:1", 100)).commit();
  const available = async () => [
    await ledger.book.available({ account: "Wallets:1" }),
    await old.call("on", "Main", "available", { account: "Wallets:1" }),
  ];
  return { ...ledger, ledger, old, available };
}

test.each(RELEASES)("we and %s spend from one wallet at once, and never overdraw it", async (release) => {
  const { book, old, available } = await beside(release);
  const spend = moving("Wallets:1", "Income", 3);
  const outcomes = await times(60, (index) =>
    outcomeOf(index % 2 ? old.call("commit", "Main", spend) : entryFrom(book, spend).commit()),
  );
  expect(outcomes.filter((outcome) => outcome === "done")).toHaveLength(33);
  expect(new Set(outcomes)).toEqual(new Set(["done", "BalanceLimitError"]));
  expect(await available()).toEqual(Array(2).fill({ posted: 1, held: 0, available: 1 }));
});

test.each(RELEASES)(
  "we and %s post, void, fold and rebuild one book, and agree with its lines throughout",
  async (release) => {
    const { ledger, book, lines, old } = await beside(release);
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
  },
);

test.each(RELEASES)("holds that %s opens and closes count at once", async (release) => {
  const { book, old, available } = await beside(release);
  const reserve = moving("Wallets:1", "Income", 5);
  const holds = await times(10, () => entryFrom(book, reserve).hold());
  await old.call("on", "Main", "release", holds[0]._id);
  await old.call("capture", "Main", holds[1]._id, { amount: 2 });
  await old.call("hold", "Main", moving("Wallets:1", "Income", 7));
  expect(await available()).toEqual(Array(2).fill({ posted: 98, held: 47, available: 51 }));
  expect(await old.call("on", "Main", "listHolds")).toHaveLength(9);
  expect((await old.call("on", "Main", "verify")).problems).toEqual([]);
  expect((await book.verify()).problems).toEqual([]);
});

test.each(RELEASES)("%s captures only what is left of a hold that we captured in part", async (release) => {
  const { book, old, available } = await beside(release);
  const hold = await entryFrom(book, moving("Wallets:1", "Income", 40)).hold();
  await book.capture(hold._id, { amount: 15, final: false, idempotencyKey: "parcel" });
  expect(await available()).toEqual(Array(2).fill({ posted: 85, held: 25, available: 60 }));
  await old.call("capture", "Main", hold._id);
  expect(await available()).toEqual(Array(2).fill({ posted: 60, held: 0, available: 60 }));
  expect((await book.verify()).problems).toEqual([]);
});

test("the second release can repeat our capture of an amount that differs from the hold by a double's noise", async () => {
  const { book, uri } = await open();
  const peer = await startPeer(SECOND_RELEASE, uri);
  const hold = await book
    .entry("Hold")
    .debit("A", 0.1 + 0.2)
    .credit("B", 0.1 + 0.2)
    .hold();
  const { _id } = await book.capture(hold._id, { amount: 0.3 });
  expect((await peer.call("capture", "Main", hold._id, { amount: 0.3 }))._id).toEqual(_id);
  expect((await book.capture(hold._id, { amount: 0.3 }))._id).toEqual(_id);
});

test("the first release does not know refunds: `verify` reports its void of a refunded entry", async () => {
  const { book, old } = await beside(FIRST_RELEASE);
  const sale = await entryFrom(book, moving("Cash", "Income", 10)).commit();
  await book.refund(sale._id, { amount: 4 });
  expect(await old.call("balance", "Main", { account: "Income", excludeVoided: true })).toEqual({
    balance: 6,
    notes: 2,
  });
  await old.call("void", "Main", sale._id);
  expect((await book.verify()).problems.map(({ kind }) => kind)).toEqual(["refund-exceeded"]);
});

test("the second release stays right about holds that it has tallied, whatever we do to them", async () => {
  const { book, db, old, available } = await beside(SECOND_RELEASE);
  await old.call("on", "Main", "rebuild");
  const holds = await times(30, () => old.call("hold", "Main", moving("Wallets:1", "Income", 2)));
  await eventually(async () => {
    await available();
    expect(await db.collection("medici_holds").countDocuments({ status: "open", tally: null })).toBe(0);
  });
  const steps = [
    [100, 63, () => book.adjustHold(holds[0]._id, { amount: 5 })],
    [99, 62, () => book.capture(holds[0]._id, { amount: 1, final: false, idempotencyKey: "a" })],
    [98, 61, () => book.capture(holds[1]._id, { amount: 1, final: false, idempotencyKey: "b" })],
    [97, 60, () => book.capture(holds[1]._id)],
    [95, 58, () => book.capture(holds[2]._id)],
    [95, 56, () => book.release(holds[3]._id)],
    [95, 63, () => entryFrom(book, moving("Wallets:1", "Income", 7)).hold()],
  ];
  for (const [posted, held, step] of steps) {
    await step();
    expect(await available()).toEqual(Array(2).fill({ posted, held, available: posted - held }));
  }
});

describe("beside the second release, after an edit", () => {
  const income = { account: "Income" };
  async function filled() {
    const book = { balanceSnapshotSec: 0.3 };
    const ledger = await open({}, { book });
    const journals = await fill(ledger, 20, { state: "new" });
    const old = await startPeer(SECOND_RELEASE, ledger.uri, { book });
    const ours = async (query = income) => (await ledger.book.balance(query)).balance;
    const theirs = async (query = income) => (await old.call("balance", "Main", query)).balance;
    await eventually(async () => {
      await theirs();
      expect(await ledger.totals.findOne({ _id: "watch" })).toHaveProperty("token");
    });
    await mended(ledger);
    return { ledger, journals, old, ours, theirs };
  }

  test("we leave its place in the history alone, so it finds every edit itself", async () => {
    const { ledger, ours, theirs } = await filled();
    const place = async () => ledger.totals.findOne({ _id: "watch" }, { projection: { token: 1, at: 1 } });
    const before = await place();
    await ledger.lines.updateOne({ accounts: "Income" }, { $set: { credit: 2 } });
    await ledger.lines.updateMany({}, { $set: { "meta.state": "paid" } });
    await sleep(320);
    await mended(ledger);
    expect(await place()).toEqual(before);
    const asNew = { ...income, state: "new" };
    expect([await ours(), await theirs(), await ours(asNew), await theirs(asNew)]).toEqual([21, 21, 0, 0]);
  });

  test("we find what its looks have passed over", async () => {
    const { ledger, ours, theirs } = await filled();
    const { _id, ...copy } = await ledger.lines.findOne({ accounts: "Income" });
    await ledger.mongoTransaction((session) => ledger.lines.insertOne(copy, { session }));
    await sleep(320);
    await theirs();
    expect([await ours(), await theirs()]).toEqual([21, 21]);
  });

  test("we do not trust its audit", async () => {
    const { ledger, journals, ours } = await filled();
    await ledger.models.Transaction.deleteMany({ _journal: journals[0]._id });
    // This is what it writes when its checksum misses the edit.
    const { lines: cleared } = await ledger.totals.findOne({ _id: "doubts" });
    await ledger.mongoTransaction((session) =>
      ledger.totals.updateOne({ cursor: { $exists: true } }, { $set: { cleared, auditedAt: new Date() } }, { session }),
    );
    expect(await ours()).toBe(19);
  });

  test("each is right at once about the other's edits through a model", async () => {
    const { ledger, journals, old, ours, theirs } = await filled();
    await old.call("deleteLines", journals[0]._id);
    expect([await ours(), await theirs()]).toEqual([19, 19]);
    await mended(ledger);
    await ledger.models.Transaction.deleteMany({ _journal: journals[1]._id });
    expect([await theirs(), await ours()]).toEqual([18, 18]);
  });
});
