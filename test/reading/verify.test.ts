import { Types } from "mongoose";
import { expect, test } from "vitest";
import { eventually, fill, move, open, settled, times } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const VOID = { $set: { voided: true, void_reason: "Why" } };
const UNVOID = { $unset: { voided: "", void_reason: "" } };

test.each([
  ["orphan-lines", ({ journals }, _id) => journals.deleteOne({ _id })],
  ["missing-lines", ({ lines }, _journal) => lines.deleteMany({ _journal })],
  ["missing-lines unbalanced", ({ lines }, _journal) => lines.deleteOne({ _journal })],
  ["missing-lines unbalanced", ({ lines }, _journal) => lines.updateOne({ _journal }, { $set: { book: "Other" } })],
  ["extra-lines", ({ journals }, _id) => journals.updateOne({ _id }, { $pop: { _transactions: 1 } })],
  ["unbalanced", ({ lines }, _journal) => lines.updateOne({ _journal }, { $inc: { debit: 0.01 } })],
  [
    "void-not-reversed",
    ({ lines, journals }, _id) =>
      Promise.all([journals.updateOne({ _id }, VOID), lines.updateMany({ _journal: _id }, VOID)]),
  ],
  ["void-flags-differ", ({ lines }, _journal) => lines.updateOne({ _journal }, VOID)],
  ["void-flags-differ void-not-reversed", ({ journals }, _id) => journals.updateOne({ _id }, VOID)],
  [
    "void-reversed-twice",
    async ({ book, journals }, _id) => {
      await book.void(_id, "First");
      await journals.updateOne({ _id }, UNVOID);
      await book.void(_id, "Second");
    },
  ],
  ["account-mismatch", ({ lines }, _journal) => lines.updateOne({ _journal }, { $set: { accounts: "Other" } })],
  ["date-mismatch", ({ lines }, _journal) => lines.updateOne({ _journal }, { $set: { datetime: new Date(0) } })],
  ["date-mismatch", ({ journals }, _id) => journals.updateOne({ _id }, { $set: { datetime: new Date(0) } })],
  ["bad-amount", ({ lines }, _journal) => lines.updateOne({ _journal }, { $set: { debit: "1" } })],
  ["bad-amount", ({ lines }, _journal) => lines.updateOne({ _journal }, { $set: { debit: NaN } })],
  ["bad-amount", ({ lines }, _journal) => lines.updateOne({ _journal }, { $unset: { credit: "" } })],
  ["bad-date", ({ lines }, _journal) => lines.updateMany({ _journal }, { $set: { datetime: "2026-01-01" } })],
  ["bad-date", ({ journals }, _id) => journals.updateOne({ _id }, { $set: { datetime: 5 } })],
])("verify finds %s, and names the journal", async (kinds, damage) => {
  const ledger = await open();
  const [, { _id }] = await times(3, () => move(ledger.book).commit());
  await damage(ledger, _id);
  const { ok, problems } = await ledger.book.verify();
  expect([ok, problems.map(({ kind }) => kind).join(" ")]).toEqual([false, kinds]);
  for (const problem of problems)
    expect(problem).toMatchObject({ journal: _id, message: expect.stringContaining(String(_id)) });
});

test("a sound book passes, with progress, whatever its voids and references", async () => {
  const { book, Book } = await open();
  expect(await book.verify()).toStrictEqual({ ok: true, journals: 0, transactions: 0, problems: [] });
  await move(new Book("Other")).commit();
  const [first] = await times(5100, () => move(book, 2).commit());
  await book.entry("Part refund", null, first._id).debit("Income", 1).credit("Assets:Cash", 1).commit();
  await (await (await first.void()).void()).void();
  const progress = [];
  expect(await book.verify({ onProgress: (each) => progress.push(each) })).toStrictEqual({
    ok: true,
    journals: 5104,
    transactions: 10_208,
    problems: [],
  });
  expect(progress).toEqual([
    { done: 10_000, total: 10_208 },
    { done: 10_208, total: 10_208 },
  ]);
});

test("lines that name no journal at all are found, and a long list is cut short", async () => {
  const { book, lines } = await open();
  await move(book).commit();
  const { _id, _journal, ...line } = await lines.findOne();
  await lines.insertMany([
    { ...line },
    { ...line, _journal: "text" },
    ...[1, 2, 3].map(() => ({ ...line, _journal: new Types.ObjectId() })),
  ]);
  const { problems, transactions } = await book.verify({ maxProblems: 3 });
  expect([transactions, problems.map(({ kind }) => kind)]).toEqual([
    7,
    ["orphan-lines", "orphan-lines", "orphan-lines", "more-problems"],
  ]);
  expect(problems[3].message).toContain("2 more");
});

test("there is no false alarm while we and Medici write", { tags: "long" }, async () => {
  const { book, uri } = await open();
  const peers = [await startPeer("ours", uri, { eager: true }), await startPeer("medici", uri)];
  for (const peer of peers) await peer.call("flood", "Main", 3);
  await eventually(() => expect(peers.every((peer) => peer.acknowledged.length > 20)).toBe(true));
  const counts = new Set();
  for (let round = 0; round < 8; round++) {
    const { problems, journals } = await book.verify();
    expect(problems).toEqual([]);
    counts.add(journals);
  }
  expect(counts.size).toBeGreaterThan(4);
  await peers[1].kill();
  await peers[0].call("stop");
});

test("totals that add the noise of doubles to large sums, past 34 digits, are not wrong", async () => {
  const ledger = await open();
  const { book } = ledger;
  await move(book, 5_000_000).commit();
  await fill(ledger);
  await times(40, () => move(book, 5.10702591327572e-15).commit());
  await times(150, () => move(book).commit());
  await book.balance({});
  await settled(ledger);
  expect((await book.verify()).problems).toEqual([]);
});
