// A sum adds the tail to the totals. In these tests the tail has numbered lines, which nothing folds.
import { expect, test } from "vitest";
import { tuning } from "../../src/storage/tuning.js";
import { backUp, begin, errorOf, fill, move, open, times } from "../support/ledger.js";
import { mended } from "../support/totals.js";

Object.assign(tuning, { pauseMs: 600_000, searchEveryMs: 600_000, longTail: 1e6, manyUnfolded: 1e6 });
const accounts = { Cash: { type: "asset" }, "Wallets:*": { type: "liability", min: 0 } };

/** A wallet with 100 in the totals, and 10 more in the tail. */
async function withTail() {
  const ledger = await open({ accounts });
  const { book } = ledger;
  const topUp = (to = "Wallets:1") => times(10, () => move(book, 1, { from: "Cash", to }).commit());
  const read = async (account = "Wallets:1") => (await book.balance({ account })).balance;
  await fill(ledger, 100, { from: "Cash", to: "Wallets:1" });
  const restoreLines = await backUp(ledger.lines);
  const restoreTotals = await backUp(ledger.totals);
  const restoreAll = await backUp(ledger.lines, ledger.totals);
  const inner = (await topUp())[5];
  expect(await read()).toBe(110);
  return { ...ledger, topUp, read, inner, restoreLines, restoreTotals, restoreAll };
}

test("a read adds the lines since the last one, of every writer, and those of sub-accounts", async () => {
  const { book, lines, read, topUp, uri } = await withTail();
  await topUp();
  await topUp("Wallets:10");
  const other = await open({}, { uri });
  await times(10, () => move(other.book, 1, { to: "Wallets:1:Savings" }).commit());
  await lines.insertOne({ book: "Main", accounts: "Wallets:1", credit: 5, debit: 0, datetime: new Date() });
  expect(await read()).toBe(135);
  expect((await errorOf(move(book, 136, { from: "Wallets:1", to: "Cash" }).commit())).name).toBe("BalanceLimitError");
  await move(book, 135, { from: "Wallets:1", to: "Cash" }).commit();
  expect(await read()).toBe(0);
});

test("accounts that were last read at different times each count a line once", async () => {
  const { book, topUp, read } = await withTail();
  await topUp();
  await topUp("Wallets:2");
  await read("Wallets:2");
  await topUp("Wallets:2");
  const both = await times(2, (index) => book.balance({ account: `Wallets:${index + 1}` }));
  expect(both.map(({ balance }) => balance)).toEqual([120, 20]);
});

test.each([
  ["an edit through the model", 109, ({ models, inner }) => models.Transaction.deleteMany({ _journal: inner._id })],
  ["a wipe", 0, ({ lines }) => lines.deleteMany({})],
  ["a restore of the lines", 100, ({ restoreLines }) => restoreLines()],
  [
    "a restore of everything, after which the same numbers are given out again",
    100,
    async ({ restoreAll, uri }) => {
      await restoreAll();
      const other = await open({}, { uri });
      await times(10, () => move(other.book, 1, { to: "Wallets:2" }).commit());
    },
  ],
  [
    "a restore of the totals, after which the same numbers are given out again",
    130,
    async ({ restoreTotals, uri }) => {
      await restoreTotals();
      const other = await open({}, { uri });
      await times(10, () => move(other.book, 1, { to: "Wallets:1" }).commit());
      await times(10, () => move(other.book, 1, { to: "Wallets:1" }).commit());
    },
  ],
  [
    "an edit that another process has checked the totals for",
    109,
    async ({ models, inner, uri }) => {
      await models.Transaction.deleteMany({ _journal: inner._id });
      await mended(await open({}, { uri }));
    },
  ],
  [
    "an edit by the driver, and a rebuild() in another process",
    109,
    async ({ lines, inner, uri, topUp }) => {
      await topUp("Wallets:2");
      await lines.deleteMany({ _journal: inner._id });
      await (await open({}, { uri })).book.rebuild();
    },
  ],
])("after %s, the next balance and the next limit are right", async (_, left, change) => {
  const ledger = await withTail();
  await change(ledger);
  const spend = move(ledger.book, left + 1, { from: "Wallets:1", to: "Cash" });
  expect((await errorOf(spend.commit())).name).toBe("BalanceLimitError");
  expect(await ledger.read()).toBe(left);
});

test("what a caller's transaction saw is not kept, since it may be undone", async () => {
  const { book, connection, lines, read, topUp } = await withTail();
  await topUp();
  const session = await begin(connection);
  await lines.updateMany({ accounts: "Wallets:1" }, { $set: { credit: 1000 } }, { session });
  await book.available({ account: "Wallets:1" }, { session });
  await session.abortTransaction();
  expect(await read()).toBe(120);
});
