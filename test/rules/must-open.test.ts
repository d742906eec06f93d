// Accounts that count as closed until they are opened.
import { expect, test } from "vitest";
import { errorOf, move, netsOf, open, outcomeOf } from "../support/ledger.js";

const chartWith = (rule) => ({
  Cash: { type: "asset" },
  Credit: { type: "liability", controlled: true },
  "Wallets:*": { type: "liability", ...rule },
});
const accounts = chartWith({ mustOpen: true });
const topUp = (book, id = 1) => move(book, 10, { from: "Cash", to: `Wallets:${id}` });

test("nothing moves in an account until a setAccount names another status", async () => {
  const { book, stored } = await open({ accounts });
  const refusal = { name: "AccountStatusError", status: "closed", message: expect.stringContaining("not been opened") };
  for (const write of [
    () => topUp(book).commit({ ignoreLimits: true }),
    () => topUp(book).hold(),
    () => book.entry("Payout").drain("Wallets:1", "Cash").commit(),
  ])
    expect(await errorOf(write)).toMatchObject(refusal);
  const terms = [await book.account("Wallets:1"), await book.setAccount("Wallets:1", { min: -5 })];
  expect([...terms.map(({ status }) => status), await outcomeOf(topUp(book).commit()), await stored()]).toEqual([
    "closed",
    "closed",
    "AccountStatusError",
    [0, 0],
  ]);
  await book.setAccount("Wallets:1", { status: "frozen" });
  await topUp(book).commit();
  expect([await outcomeOf(topUp(book, 11).commit()), (await book.verify()).problems]).toEqual([
    "AccountStatusError",
    [],
  ]);
});

test("over existing data, stored terms count as they are, and verify names the accounts that were not opened", async () => {
  const before = await open({ accounts: chartWith({ controlled: true }) });
  for (const id of [1, 2]) await topUp(before.book, id).commit();
  await before.book.setAccount("Wallets:1", { max: 50 });
  const { book } = await open({ accounts }, { uri: before.uri });
  const order = await book.entry("Order").draw(["Wallets:2", "Wallets:1", "Credit"], 15).credit("Cash", 15).commit();
  expect(await netsOf(book, order)).toEqual({ "Wallets:1": -10, Credit: -5, Cash: 15 });
  expect((await book.verify()).problems).toMatchObject([
    { kind: "closed-account", message: expect.stringMatching(/"Wallets:2" counts as closed until/) },
  ]);
  await book.setAccount("Wallets:2", { status: "open" });
  expect((await book.verify()).problems).toEqual([]);
});
