// The background work on totals: it backs off, ends, tells of its failures, and tries again.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { setTimeout as sleep } from "node:timers/promises";
import { Types } from "mongoose";
import { expect, onTestFinished, test, vi } from "vitest";
import { stateOf } from "../../src/book/settings.js";
import { openStore } from "../../src/storage/store.js";
import { tuning } from "../../src/storage/tuning.js";
import {
  deferred,
  eventually,
  fill,
  move,
  open,
  override,
  settled,
  times,
  warnings,
  warningsOf,
} from "../support/ledger.js";
import { documentsRead, epochOf, mended } from "../support/totals.js";

const income = { account: "Income" };
const balanceOf = async ({ book }) => (await book.balance(income)).balance;
const isValid = async ({ totals }) => {
  const [stamp, watermark] = await Promise.all(["doubts", 'cursor["Main"]'].map((_id) => totals.findOne({ _id })));
  return watermark.checked.doubt.equals(stamp.lines);
};

function failuresPublished() {
  const seen = [];
  const listener = (event) => event.kind === "upkeep-failed" && seen.push(event);
  subscribe("typed-ledger:event", listener);
  onTestFinished(() => void unsubscribe("typed-ledger:event", listener));
  return seen;
}

/** Runs `before` when an audit or a fold is about to read the lines. It is told which, since only a fold has a session. */
async function beforeSumming(ledger, before) {
  const { lines } = await openStore(stateOf(ledger).layout);
  const aggregate = lines.aggregate;
  async function* delayed(pipeline, options) {
    await before(options.session ? "fold" : "audit");
    yield* aggregate(pipeline, options);
  }
  const isOfAllLines = (pipeline) => pipeline.some(({ $unwind }) => $unwind);
  vi.spyOn(lines, "aggregate").mockImplementation((pipeline, options) =>
    isOfAllLines(pipeline) ? delayed(pipeline, options) : aggregate(pipeline, options),
  );
}

/** A function that redates an entry of another book through the model, which renews the edit stamp. */
async function editorOf({ Book, models }) {
  const { _id } = await move(new Book("Other")).commit();
  let date = 0;
  return () => models.Transaction.updateMany({ _journal: _id }, { datetime: new Date(++date) });
}

test(
  "while every audit is outdated by an edit, the rests between audits double, and balances are right",
  { tags: "long" },
  async () => {
    override(tuning, { restMs: 50 });
    const ledger = await open();
    await fill(ledger);
    const edit = await editorOf(ledger);
    const audits = [];
    await beforeSumming(ledger, async () => {
      audits.push(performance.now());
      if (audits.length < 6) await edit();
    });
    await edit();
    for (; audits.length < 6; await sleep(20)) expect(await balanceOf(ledger)).toBe(150);
    // A busy machine can only make these longer. A timer may fire a little early.
    for (const rest of [0, 1, 2, 3, 4]) expect(audits[rest + 1] - audits[rest]).toBeGreaterThan(45 * 2 ** rest);
    await mended(ledger);
    expect(await documentsRead(ledger, () => balanceOf(ledger))).toBeLessThan(50);
  },
);

test("audits that succeed between edits still leave most of the time free", async () => {
  override(tuning, { restMs: 10 });
  const ledger = await open();
  await fill(ledger);
  const edit = await editorOf(ledger);
  const audits = [];
  await beforeSumming(ledger, () => sleep(100, audits.push(performance.now())));
  for (let turn = 0; turn < 3; turn++) await edit().then(() => mended(ledger));
  expect(audits).toHaveLength(3);
  expect(Math.min(audits[1] - audits[0], audits[2] - audits[1])).toBeGreaterThan(390);
});

test("upkeep rests if the book is edited again while its new totals are made", async () => {
  override(tuning, { restMs: 600_000 });
  const ledger = await open();
  const [{ _id }] = await fill(ledger, 20);
  const [work, edit] = [
    [],
    () => ledger.models.Transaction.updateMany({ _journal: _id }, { datetime: new Date(work.length) }),
  ];
  await beforeSumming(ledger, async (kind) => {
    work.push(kind);
    // The fold outlasts the gap between two audits.
    if (kind === "fold" && work.length < 6) await edit().then(() => sleep(500));
  });
  await edit();
  expect(await balanceOf(ledger)).toBe(20);
  await settled(ledger);
  expect([work, await balanceOf(ledger)]).toEqual([["audit", "fold"], 20]);
});

test("rebuild ends though an edit comes during each of its folds, and the totals then need an audit", async () => {
  const ledger = await open();
  await times(100, () => move(new ledger.Book("Main", { balanceSnapshotSec: 0 })).commit());
  const [edit, work] = [await editorOf(ledger), []];
  override(tuning, { foldStep: 40, numberingStep: 20, pauseMs: 600_000 });
  await beforeSumming(ledger, (kind) => edit(work.push(kind)));
  await ledger.book.rebuild();
  expect([work.length > 3, await isValid(ledger), await balanceOf(ledger)]).toEqual([true, false, 100]);
  const epoch = await epochOf(ledger);
  vi.restoreAllMocks();
  await mended(ledger);
  expect([await epochOf(ledger), await balanceOf(ledger)]).toEqual([epoch, 100]);
});

test("an edit of a line that a rebuild has already folded is not lost", async () => {
  override(tuning, { foldStep: 10, numberingStep: 10, pauseMs: 600_000 });
  const ledger = await open();
  await times(30, () => move(new ledger.Book("Main", { balanceSnapshotSec: 0 })).commit());
  let folds = 0;
  await beforeSumming(ledger, async () => {
    if (++folds !== 3) return;
    const { _id } = await ledger.lines.findOne({ accounts: "Assets:Cash", _seq: { $lte: 10 } });
    await ledger.models.Transaction.updateOne({ _id }, { debit: 5 });
  });
  const cash = async () => (await ledger.book.balance({ account: "Assets" })).balance;
  await ledger.book.rebuild();
  expect([folds > 3, await cash(), await cash()]).toEqual([true, -34, -34]);
  await mended(ledger);
  expect(await cash()).toBe(-34);
});

test("rebuild ends though another process keeps discarding its totals", async () => {
  const ledger = await open();
  await fill(ledger, 20);
  let discards = 0;
  await beforeSumming(ledger, async () => {
    discards++;
    await ledger.totals.updateOne(
      { _id: '["Main","counter"]' },
      { $set: { epoch: new Types.ObjectId(), counter: null } },
    );
  });
  expect(await warningsOf(() => ledger.book.rebuild())).toEqual([expect.stringMatching(/^UPKEEP_FAILED: .*gave up/)]);
  expect([discards > 1, await balanceOf(ledger)]).toEqual([true, 20]);
});

test("a rebuild during an audit gives no warning", async () => {
  const ledger = await open();
  await fill(ledger);
  const [auditing, rebuilt, seen] = [deferred(), deferred(), warnings()];
  await beforeSumming(ledger, (kind) => kind === "audit" && (auditing.resolve(), rebuilt.promise));
  await (
    await editorOf(ledger)
  )();
  await balanceOf(ledger);
  await auditing.promise;
  await ledger.book.rebuild();
  const epoch = await epochOf(ledger);
  rebuilt.resolve();
  await settled(ledger);
  expect([await balanceOf(ledger), await epochOf(ledger), seen]).toEqual([150, epoch, []]);
});

test.each([
  ["the totals", { notes: { $exists: false } }],
  ["the counter", { takes: { $exists: false } }],
])("a validator that refuses %s is named in one warning, and upkeep recovers with no call", async (_, validator) => {
  override(tuning, { restMs: 100 });
  const ledger = await open();
  const { book, db, totals, initModels } = ledger;
  await initModels();
  await db.command({ collMod: "medici_totals", validator });
  const [seen, failures] = [warnings(), failuresPublished()];
  await times(150, () => move(book).commit());
  await expect(book.rebuild()).rejects.toThrow("failed validation");
  await eventually(() => expect(failures.length).toBeGreaterThan(1));
  await db.command({ collMod: "medici_totals", validator: {} });
  expect(failures[0]).toEqual({ kind: "upkeep-failed", book: "Main", cause: expect.stringMatching(/121|Validation/) });
  expect(seen.map(({ code, message }) => `${code} ${message}`)).toEqual([
    expect.stringMatching(/^TYPED_LEDGER_UPKEEP_FAILED .*"Main" in medici_totals .*failed validation/),
  ]);
  await eventually(async () => expect(await totals.countDocuments({ account: "Income" })).toBeGreaterThan(0));
  expect(await balanceOf(ledger)).toBe(150);
});

test("an edit that cannot be put on record is reported, and is recorded later with no call", async () => {
  override(tuning, { restMs: 100, searchEveryMs: 200 });
  const ledger = await open();
  const { db, lines, totals } = ledger;
  await fill(ledger, 20);
  const epoch = await epochOf(ledger);
  await db.command({ collMod: "medici_totals", validator: { lines: { $exists: false } } });
  const [seen, failures] = [warnings(), failuresPublished()];
  await lines.updateOne({ accounts: "Income" }, { $set: { credit: 2 } });
  await sleep(2 * tuning.searchEveryMs);
  expect(await balanceOf(ledger)).toBe(21);
  await eventually(() => expect(seen.map(({ code }) => code)).toEqual(["TYPED_LEDGER_UPKEEP_FAILED"]));
  await db.command({ collMod: "medici_totals", validator: {} });
  expect([seen[0].message, failures[0].book]).toEqual([expect.stringContaining("failed validation"), "Main"]);
  await eventually(async () => expect(String((await totals.findOne({ _id: 'cursor["Main"]' })).epoch)).not.toBe(epoch));
});

test("closing the driver's client during upkeep is no failure", async () => {
  const ledger = await open();
  await ledger.initModels();
  const [seen, failures, closed] = [warnings(), failuresPublished(), deferred()];
  await beforeSumming(ledger, () => ledger.connection.getClient().close().then(closed.resolve));
  await times(150, () => move(ledger.book).commit());
  await closed.promise;
  await settled(ledger);
  await new Promise(setImmediate);
  expect([seen, failures]).toEqual([[], []]);
});

test("lines are numbered again once their validator allows it", async () => {
  override(tuning, { restMs: 100 });
  const { book, db, totals, initModels } = await open();
  await initModels();
  await db.command({ collMod: "medici_transactions", validator: { _seq: { $exists: false } } });
  const failures = failuresPublished();
  await times(150, () => move(book).commit());
  await eventually(() => expect(failures[0]?.cause).toBe("SeqRefused"));
  await db.command({ collMod: "medici_transactions", validator: {} });
  await eventually(async () => expect(await totals.countDocuments({ account: "Income" })).toBeGreaterThan(0));
});

test.each([
  ["waits for", 2],
  ["only starts", 1],
])("a read that %s the search that finds an edit asks for the audit, though no other call follows", async (_, ages) => {
  override(tuning, { searchEveryMs: 400 });
  const ledger = await open();
  await fill(ledger);
  const { _id } = await move(new ledger.Book("Other")).commit();
  // This waits out the pause after the writes, and ends with a search.
  await sleep(2 * tuning.searchEveryMs);
  await mended(ledger);
  const before = await ledger.totals.findOne({ _id: "doubts" });
  await ledger.lines.deleteMany({ _journal: _id });
  await sleep(ages * tuning.searchEveryMs + 10);
  expect(await balanceOf(ledger)).toBe(150);
  await eventually(async () => expect(await ledger.totals.findOne({ _id: "doubts" })).not.toEqual(before));
  await eventually(async () => expect(await isValid(ledger)).toBe(true));
});
