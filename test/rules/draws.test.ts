// Amounts that are decided under the lock: `draw` and `drain`.
import { isRepeat } from "typed-ledger";
import { expect, test } from "vitest";
import { errorOf, move, netsOf, open, outcomeOf, times } from "../support/ledger.js";

const limited = { type: "liability", min: 0 };
const accounts = {
  "Assets:Cash": { type: "asset" },
  "Tills:*": { type: "asset", min: 0 },
  Sales: { type: "income" },
  Fees: { type: "income" },
  "Bonus:*": limited,
  "Wallets:*": limited,
  Dated: { ...limited, atEveryDate: true },
  Reserve: { ...limited, min: 5 },
  Team: { ...limited, min: 15 },
  "Team:*": limited,
};
const BOTH = ["Bonus:1", "Wallets:1"];
const order = (book, amount, from = BOTH, date) => book.entry("Order", date).draw(from, amount).credit("Sales", amount);
const payout = (book, from = "Wallets:1", to = "Assets:Cash") => book.entry("Payout").drain(from, to);

async function funded(funds, definition) {
  const ledger = await open({ accounts, ...definition });
  for (const [to, amount] of Object.entries(funds)) await move(ledger.book, amount, { to }).commit();
  return { ...ledger, commit: async (entry, options) => netsOf(ledger.book, await entry.commit(options)) };
}

test("a draw takes from each account in order, and one that gives nothing gets no line", async () => {
  const { book, commit, stored } = await funded({ "Bonus:1": 25, "Wallets:1": 100 });
  expect(await commit(order(book, 10))).toEqual({ "Bonus:1": -10, Sales: 10 });
  expect(await commit(order(book, 30))).toEqual({ "Bonus:1": -15, "Wallets:1": -15, Sales: 30 });
  expect(await commit(order(book, 5))).toEqual({ "Wallets:1": -5, Sales: 5 });
  const before = await stored();
  expect(await errorOf(order(book, 81).commit())).toMatchObject({ name: "BalanceLimitError", account: "Wallets:1" });
  expect(await stored()).toEqual(before);
});

test("what is spare leaves out holds, overdrafts, a positive min, a parent's bound, and frozen or closed accounts", async () => {
  const { book, commit } = await funded({
    "Bonus:1": 20,
    "Bonus:2": 20,
    "Wallets:1": 100,
    Reserve: 8,
    "Team:1": 10,
    "Team:2": 10,
  });
  await move(book, 15, { from: "Bonus:1", to: "Sales" }).hold();
  await book.setAccount("Bonus:1", { min: -100 });
  await book.setAccount("Bonus:2", { status: "frozen" });
  await book.setAccount("Bonus:3", { status: "closed" });
  const from = ["Bonus:1", "Bonus:2", "Bonus:3", "Reserve", "Team:1", "Team:2", "Wallets:1"];
  expect(await commit(order(book, 20, from))).toEqual({
    "Bonus:1": -5,
    Reserve: -3,
    "Team:1": -5,
    "Wallets:1": -7,
    Sales: 20,
  });
  // The last account may use its overdraft.
  expect(await commit(order(book, 50, ["Reserve", "Bonus:1"]))).toEqual({ "Bonus:1": -50, Sales: 50 });
  expect(await commit(payout(book, "Team:1", "Team:2"))).toEqual({ "Team:1": -5, "Team:2": 5 });
});

test("with atEveryDate, it is what the account has from the entry's date on", async () => {
  const { book, commit } = await funded({ "Wallets:1": 100 });
  await move(book, 10, { to: "Dated", date: "2025-01-01" }).commit();
  await move(book, 30, { to: "Dated", date: "2025-03-01" }).commit();
  await move(book, 25, { from: "Dated", to: "Sales", date: "2999-01-01" }).commit();
  expect(await commit(order(book, 12, ["Dated", "Wallets:1"], "2025-02-01"))).toEqual({
    Dated: -10,
    "Wallets:1": -2,
    Sales: 12,
  });
  expect(await commit(payout(book, "Dated"))).toEqual({ Dated: -5, "Assets:Cash": 5 });
});

test("a drain moves what is spare, or zero, and refuses a frozen account", async () => {
  const { book, commit } = await funded({ "Wallets:1": 0.1 + 0.2 });
  await move(book, 7, { from: "Tills:1", to: "Sales" }).commit();
  expect(await commit(payout(book, "Tills:1"))).toEqual({ "Tills:1": 7, "Assets:Cash": -7 });
  expect(await commit(payout(book))).toEqual({ "Wallets:1": -0.3, "Assets:Cash": 0.3 });
  expect(await commit(payout(book))).toEqual({ "Wallets:1": 0, "Assets:Cash": 0 });
  await book.setAccount("Wallets:1", { status: "frozen" });
  expect(await outcomeOf(payout(book).commit({ ignoreLimits: true }))).toBe("AccountStatusError");
});

test("a key's content is the call, and a repeat answers with the first split", async () => {
  const { book } = await funded({ "Bonus:1": 10, "Wallets:1": 100 });
  const entry = order(book, 5);
  const first = await entry.commit({ idempotencyKey: "order" });
  const paid = await payout(book).commit({ idempotencyKey: "payout" });
  await move(book, 9, { to: "Wallets:1" }).commit();
  for (const [again, original] of [
    [await entry.commit(), first],
    [await order(book, 5).commit({ idempotencyKey: "order" }), first],
    [await payout(book).commit({ idempotencyKey: "payout" }), paid],
  ])
    expect([again._id, isRepeat(again)]).toEqual([original._id, true]);
  const plain = book.entry("Order").debit("Bonus:1", 0).debit("Wallets:1", 5).credit("Sales", 5);
  for (const other of [plain, order(book, 5, BOTH.toReversed()), order(book, 6)])
    expect(await outcomeOf(other.commit({ idempotencyKey: "order" }))).toBe("IdempotencyConflictError");
  expect((await errorOf(entry.debit("Fees", 0).commit())).message).toContain("added to");
});

test("draws count the writes before them: in a group, in commitAll and in a caller's transaction", async () => {
  const { book, commitAll, mongoTransaction } = await funded({ "Wallets:1": 100 });
  const entries = () => [move(book, 10, { to: "Bonus:1" }), order(book, 4), order(book, 8), payout(book, "Bonus:1")];
  const inSession = (session) => Promise.all(entries().map((entry) => entry.commit({ session })));
  for (const write of [() => inSession(), () => commitAll(entries()), () => mongoTransaction(inSession)]) {
    const [, ...drawn] = await Promise.all((await write()).map((journal) => netsOf(book, journal)));
    expect(drawn).toEqual([
      { "Bonus:1": -4, Sales: 4 },
      { "Bonus:1": -6, "Wallets:1": -2, Sales: 8 },
      { "Bonus:1": 0, "Assets:Cash": 0 },
    ]);
  }
});

test("draws and drains that race from two connections take each unit once", async () => {
  const { book, uri } = await funded({ "Bonus:1": 50, "Wallets:1": 50 });
  const books = [book, (await open({ accounts }, { uri })).book];
  const entryOf = (index) =>
    index % 5 === 4 ? payout(books[index % 2], "Bonus:1", "Sales") : order(books[index % 2], 5);
  expect(new Set(await times(40, (index) => outcomeOf(entryOf(index).commit())))).toEqual(
    new Set(["done", "BalanceLimitError"]),
  );
  const balances = await Promise.all([...BOTH, "Sales"].map((account) => book.balance({ account })));
  expect(balances.map(({ balance }) => balance)).toEqual([0, 0, 100]);
});

test("a hold's split is fixed, is captured in the draw's order, and can be lowered but not raised", async () => {
  const { book } = await funded({ "Bonus:1": 30, "Wallets:1": 100 });
  const { _id, lines } = await book.entry("Order").draw(BOTH, 100).credit("Sales", 90).credit("Fees", 10).hold();
  const amountsOf = (hold) => hold.lines.map(({ debit, credit }) => debit + credit);
  expect(amountsOf({ lines })).toEqual([30, 70, 90, 10]);
  await move(book, 500, { to: "Bonus:1" }).commit();
  expect((await errorOf(book.adjustHold(_id, { amount: 101 }))).message).toContain("cannot be raised");
  expect(amountsOf(await book.adjustHold(_id, { amount: 80 }))).toEqual([30, 50, 72, 8]);
  const capture = async (amount, final) =>
    netsOf(book, await book.capture(_id, { amount, final, idempotencyKey: `${amount}` }));
  expect(await capture(20, false)).toEqual({ "Bonus:1": -20, Sales: 18, Fees: 2 });
  expect(await capture(30, false)).toEqual({ "Bonus:1": -10, "Wallets:1": -20, Sales: 27, Fees: 3 });
  expect(await capture(10, true)).toEqual({ "Wallets:1": -10, Sales: 9, Fees: 1 });

  expect((await book.holds({ account: "Bonus:1" }, { status: "captured", limit: 5 })).results).toMatchObject([{ _id }]);

  const drained = await payout(book).hold();
  expect([amountsOf(drained), amountsOf(await payout(book).hold())]).toEqual([
    [70, 70],
    [0, 0],
  ]);
  expect((await book.verify()).problems).toEqual([]);
});

test("a refund of a draw is in proportion", async () => {
  const { book } = await funded({ "Bonus:1": 10, "Wallets:1": 100 });
  const { _id } = await order(book, 40).commit();
  expect(await netsOf(book, await book.refund(_id, { amount: 20 }))).toEqual({
    "Bonus:1": 5,
    "Wallets:1": 15,
    Sales: -20,
  });
});

test("each currency has its own spare, and every line gets the extras", async () => {
  const { book } = await funded({}, { amounts: "string", currencies: { USD: 2, JPY: 0 } });
  for (const [currency, amount, to] of [
    ["USD", "0.25", "Bonus:1"],
    ["JPY", 900, "Bonus:1"],
    ["USD", 9, "Wallets:1"],
  ])
    await move(book, amount, { to, currency }).commit();
  const extras = { currency: "USD", order: 7 };
  const { _id } = await book.entry("").draw(BOTH, "1", extras).credit("Sales", "1", extras).commit();
  expect((await book.journal(_id)).lines.map(({ debit, meta }) => [debit, meta.order])).toEqual([
    ["0.25", 7],
    ["0.75", 7],
    ["0.00", 7],
  ]);
});

test("bad input is refused by name, and stores nothing", async () => {
  const { book, stored } = await funded({});
  for (const [build, named] of [
    [() => order(book, 1, []), "accounts"],
    [() => order(book, 1, "Bonus:1"), "Bonus:1"],
    [() => order(book, -1), "-1"],
    [() => order(book, 1, ["Fees"]), "Fees"],
    [() => order(book, 1, ["Team"]), "Team"],
    [() => order(book, 1, ["Bonus:*"]), "Bonus:*"],
    [() => order(book, 1, ["Bonus:1", "Tills:1"]), "normal side"],
    [() => order(book, 1, ["Bonus:1", "Bonus:1"]), "Bonus:1"],
    [() => order(book, 1).credit("Wallets:1", 0), "Wallets:1"],
    [() => order(book, 1).drain("Bonus:2", "Bonus:1"), "Bonus:1"],
    [() => order(book, 1).credit("Fees", 1), "non zero total"],
    [() => payout(book, "Wallets:1", "Wallets:1"), "Wallets:1"],
  ])
    expect((await errorOf(() => build().commit())).message).toContain(named);
  expect((await errorOf(async () => payout((await open()).book))).name).toBe("DefinitionError");
  expect(await stored()).toEqual([0, 0]);
});

test.each([
  [2 / 3, 8],
  [2e8 / 3, 8],
  [19.99 * 1.075, 2],
])("a balance of %d, at precision %d, is drained and drawn whole", async (amount, precision) => {
  const { Book } = await funded({ "Bonus:1": amount, "Bonus:2": amount, "Wallets:1": 2 * amount });
  const book = new Book("Main", { precision });
  await payout(book, "Bonus:2").commit();
  await order(book, 2 * amount).commit();
  await order(book, amount, ["Bonus:2", "Wallets:1"]).commit();
  for (const account of [...BOTH, "Bonus:2"]) expect((await book.available({ account })).available, account).toBe(0);
  expect((await book.verify()).problems).toEqual([]);
});

test("a draw counts the entry's own lines under a limited parent, and a drain is refused under a frozen one", async () => {
  const { book, commit } = await funded({ "Team:1": 10, "Team:2": 10, "Wallets:1": 100 });
  const entry = order(book, 6, ["Team:1", "Wallets:1"]).debit("Team:2", 3).credit("Fees", 3);
  expect(await commit(entry)).toMatchObject({ "Team:1": -2, "Wallets:1": -4 });
  await book.setAccount("Team", { status: "frozen" });
  expect(await errorOf(payout(book, "Team:1").commit())).toMatchObject({ name: "AccountStatusError", account: "Team" });
});
