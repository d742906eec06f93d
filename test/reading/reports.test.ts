import { Types } from "mongoose";
import { expect, test } from "vitest";
import { eventually, move, open } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";

const accounts = {
  "Assets:Cash": { type: "asset" },
  "Assets:Bank:*": { type: "asset" },
  Loan: { type: "liability" },
  Capital: { type: "equity" },
  "Income:*": { type: "income" },
  Rent: { type: "expense" },
};
const leaf = (account, balance) => ({ account, balance, children: [] });

test("reports put each account on its normal side, and the balance sheet balances", async () => {
  const { book, Book } = await open({ accounts });
  for (const [date, from, to, amount] of [
    [1, "Assets:Bank:A", "Capital", 1000],
    [2, "Assets:Cash", "Loan", 300],
    [3, "Assets:Cash", "Income:Sales", 50.1],
    [4, "Rent", "Assets:Bank:A", 20.2],
  ]) {
    await move(book, amount, { date, from, to }).commit();
  }
  const none = { accounts: [], total: 0 };
  const bank = { account: "Assets:Bank", balance: 979.8, children: [leaf("Assets:Bank:A", 979.8)] };
  expect(await book.balanceSheet()).toStrictEqual({
    assets: {
      total: 1329.9,
      accounts: [{ account: "Assets", balance: 1329.9, children: [bank, leaf("Assets:Cash", 350.1)] }],
    },
    liabilities: { total: 300, accounts: [leaf("Loan", 300)] },
    equity: { total: 1029.9, earnings: 29.9, accounts: [leaf("Capital", 1000)] },
    unclassified: none,
  });
  expect(await book.incomeStatement({ start_date: 4 })).toStrictEqual({
    income: none,
    expenses: { total: 20.2, accounts: [leaf("Rent", 20.2)] },
    netIncome: -20.2,
    unclassified: none,
  });
  expect(await book.trialBalance({ account: "Assets" }, { depth: 1 })).toStrictEqual({
    rows: [{ account: "Assets", debit: 1350.1, credit: 20.2, balance: -1329.9 }],
    debit: 1350.1,
    credit: 20.2,
  });
  expect(await book.statement({ account: "Assets", start_date: 3 })).toMatchObject({
    opening: -1300,
    lines: [{ balance: -1350.1 }, { balance: -1329.9 }],
    closing: -1329.9,
    next: null,
  });

  const { _journal } = (await book.ledger({ account: "Rent" })).results[0];
  expect(await book.journal(String(_journal))).toMatchObject({
    _id: _journal,
    memo: "Move",
    lines: [{ accounts: "Rent" }, { credit: 20.2 }],
  });
  expect([await book.journal(new Types.ObjectId()), await new Book("Other").journal(_journal)]).toEqual([null, null]);
  await expect((await open()).book.balanceSheet()).rejects.toThrow("accounts");
});

test("a report is one view while others write", async () => {
  const { book, uri } = await open({ accounts });
  const peer = await startPeer("ours", uri, { eager: true });
  await peer.call("flood", "Main", 8);
  await eventually(() => expect(peer.acknowledged.length).toBeGreaterThan(20));
  const turnovers = new Set();
  // It goes on until it has seen the book in many states, however slowly the other process writes.
  for (let round = 0; round < 25 || turnovers.size <= 10; round++) {
    const query = [{}, { start_date: 1, end_date: Date.now() + 60_000 }, { excludeVoided: true }][round % 3];
    const [{ debit, credit }, { assets, equity }] = [await book.trialBalance(query), await book.balanceSheet(query)];
    expect([debit, assets.total]).toEqual([credit, equity.total]);
    const { opening, closing } = await book.statement(query);
    expect([opening, closing]).toEqual([0, 0]);
    turnovers.add(debit);
  }
  await peer.call("stop");
});

test("excludeVoided pairs a chain from its start, and never changes an undated balance", async () => {
  const { book, lines, journals } = await open();
  const shown = async () =>
    (await book.ledger({ account: "Income", excludeVoided: true })).results.map((row) => row.memo).sort();
  const expectShown = async (memos) => {
    expect(await shown()).toEqual(memos);
    const { balance } = await book.balance({ account: "Income" });
    expect(await book.balance({ account: "Income", excludeVoided: true })).toEqual({ balance, notes: memos.length });
  };
  const first = await move(book, 5, { memo: "0" }).commit();
  await book.entry("Refund", null, first._id).debit("Income", 2).credit("Assets:Cash", 2).commit();
  for (let length = 1, last = first; length <= 5; length++) {
    last = await last.void(String(length));
    await expectShown(length % 2 ? ["Refund"] : [String(length), "Refund"]);
  }
  // Medici can crash between flagging an entry and reversing it.
  const { _id } = await move(book, 7, { memo: "Flagged" }).commit();
  await journals.updateOne({ _id }, { $set: { voided: true } });
  await lines.updateMany({ _journal: _id }, { $set: { voided: true } });
  await expectShown(["Flagged", "Refund"]);
});
