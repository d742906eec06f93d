/** @module-tag long */
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import * as library from "typed-ledger";
import { describe, expect, test } from "vitest";
import { FIRST_RELEASE, folderOf, importRelease, LAST_RELEASE, RELEASES, SECOND_RELEASE } from "../../dev/releases.js";
import { tuning } from "../../src/storage/tuning.js";
import { entryFrom } from "../support/calls.js";
import { backUp, fill, move, open, outcomeOf, override, randomFrom, SEED, settled, times } from "../support/ledger.js";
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

const income = { account: "Income" };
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
  const old = await startPeer(LAST_RELEASE, ledger.uri, { definition: WALLETS });
  await entryFrom(ledger.book, moving("Cash", "Wallets:1", 100)).commit();
  const available = async () => [
    await ledger.book.available({ account: "Wallets:1" }),
    await old.call("on", "Main", "available", { account: "Wallets:1" }),
  ];
  return { ...ledger, ledger, old, available };
}

test("we and the last release spend from one wallet at once, and never overdraw it", async () => {
  const { book, old, available } = await beside();
  const spend = moving("Wallets:1", "Income", 3);
  const outcomes = await times(60, (index) =>
    outcomeOf(index % 2 ? old.call("commit", "Main", spend) : entryFrom(book, spend).commit()),
  );
  expect(outcomes.filter((outcome) => outcome === "done")).toHaveLength(33);
  expect(new Set(outcomes)).toEqual(new Set(["done", "BalanceLimitError"]));
  expect(await available()).toEqual(Array(2).fill({ posted: 1, held: 0, available: 1 }));
});

test("we and the last release post, void, fold and rebuild one book, and agree with its lines throughout", async () => {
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

test("holds that the last release opens and closes count at once", async () => {
  const { book, old, available } = await beside();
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

test("the last release captures only what is left of a hold that we captured in part", async () => {
  const { book, old, available } = await beside();
  const hold = await entryFrom(book, moving("Wallets:1", "Income", 40)).hold();
  await book.capture(hold._id, { amount: 15, final: false, idempotencyKey: "parcel" });
  expect(await available()).toEqual(Array(2).fill({ posted: 85, held: 25, available: 60 }));
  await old.call("capture", "Main", hold._id);
  expect(await available()).toEqual(Array(2).fill({ posted: 60, held: 0, available: 60 }));
  expect((await book.verify()).problems).toEqual([]);
});

test.each([SECOND_RELEASE, LAST_RELEASE])(
  "we repeat a capture by %s of an amount that differs from the hold by a double's noise",
  async (release) => {
    const { book, uri } = await open();
    const peer = await startPeer(release, uri);
    const hold = await move(book, 0.1 + 0.2).hold();
    const { _id } = await peer.call("capture", "Main", hold._id, { amount: 0.3 });
    expect((await book.capture(hold._id, { amount: 0.3 }))._id).toEqual(_id);
  },
);

test("`verify` reports a refunded entry that the first release has voided, since that knew no refunds", async () => {
  const { book, uri } = await open();
  const sale = await move(book, 10).commit();
  await book.refund(sale._id, { amount: 4 });
  await (await startPeer(FIRST_RELEASE, uri)).call("void", "Main", sale._id);
  expect((await book.verify()).problems.map(({ kind }) => kind)).toEqual(["refund-exceeded"]);
});

test("the sums that the last release keeps in memory give way when we number lines again after a restore", async () => {
  const ledger = await open();
  const { book, lines, totals, uri } = ledger;
  override(tuning, { longTail: 1e6, manyUnfolded: 1e6, foldStep: 1e6, numberAfter: 1e6 });
  await fill(ledger, 20);
  const restore = await backUp(totals);
  const group = (to) => ledger.commitAll(Array.from({ length: 10 }, () => move(book, 1, { to })));
  await group("Income");
  await group("Other");
  const old = await startPeer(LAST_RELEASE, uri);
  const theirs = async () => (await old.call("balance", "Main", income)).balance;
  expect([await theirs(), await theirs(), await theirs()]).toEqual([30, 30, 30]);
  const { takes } = await totals.findOne({ _id: '["Main","counter"]' });
  await restore();
  await group("Income");
  await group("Income");
  const after = await totals.findOne({ _id: '["Main","counter"]' });
  expect([after.takes.length, after.takes.at(-1).equals(takes.at(-1))]).toEqual([takes.length, false]);
  expect([await theirs(), await lines.countDocuments({ accounts: "Income" })]).toEqual([50, 50]);
});

describe("beside the last release, after an edit", () => {
  async function filled() {
    const book = { balanceSnapshotSec: 0.3 };
    const ledger = await open({}, { book });
    const journals = await fill(ledger, 20, { state: "new" });
    const old = await startPeer(LAST_RELEASE, ledger.uri, { book });
    const ours = async (query = income) => (await ledger.book.balance(query)).balance;
    const theirs = async (query = income) => (await old.call("balance", "Main", query)).balance;
    await theirs();
    await mended(ledger);
    return { ledger, journals, old, ours, theirs };
  }

  test.each(["ours", "theirs"])(
    "each learns of it from the other's search of the history, with %s first",
    async (first) => {
      const { ledger, ours, theirs } = await filled();
      await ledger.lines.updateOne({ accounts: "Income" }, { $set: { credit: 2 } });
      await ledger.lines.updateMany({}, { $set: { "meta.state": "paid" } });
      await sleep(320);
      for (const read of first === "ours" ? [ours, theirs] : [theirs, ours])
        expect([await read(), await read({ ...income, state: "new" })]).toEqual([21, 0]);
    },
  );

  test("each is right at once about the other's edits through a model", async () => {
    const { ledger, journals, old, ours, theirs } = await filled();
    await old.call("deleteLines", journals[0]._id);
    expect([await ours(), await theirs()]).toEqual([19, 19]);
    await mended(ledger);
    await ledger.models.Transaction.deleteMany({ _journal: journals[1]._id });
    expect([await theirs(), await ours()]).toEqual([18, 18]);
  });
});
