// What the viewer says about holds: in their list, on an account's page, and in a search.
import { expect, test } from "vitest";
import { move, open } from "../support/ledger.js";
import { reader } from "../support/viewer.js";

async function wallets() {
  const ledger = await open({ accounts: { "Wallets:*": { type: "liability", min: 0 }, Bank: { type: "asset" } } });
  for (const to of ["Wallets:a", "Wallets:b"]) await move(ledger.book, 500, { from: "Bank", to }).commit();
  const hold = (amount, memo) => move(ledger.book, amount, { from: "Wallets:a", to: "Bank", memo }).hold();
  const get = reader(ledger);
  const table = async (path, caption) => {
    const page = await get(`${path}&book=Main`);
    return page
      .rows(caption)
      .map((cells) => Object.fromEntries(page.columns(caption).map((title, index) => [title, cells[index]])));
  };
  return { book: ledger.book, hold, table };
}

test("a captured hold shows what was captured, and a released one what was freed, also in a search", async () => {
  const { book, hold, table } = await wallets();
  const { _id } = await hold(60, "Taxi");
  await book.capture(_id, { amount: 20, final: false, idempotencyKey: "first" });
  await book.capture(_id, { amount: 5 });
  await book.release((await hold(70, "Hotel deposit"))._id);
  const [captured] = await table("/holds?status=captured", "Holds");
  expect([captured.Captured, Object.values(captured)]).toEqual(["25", expect.not.arrayContaining(["60", "40"])]);
  expect(await table("/search?q=hotel", "Holds")).toMatchObject([{ Hold: "Hotel deposit Released", Freed: "70" }]);
});

test("an account's page has its newest holds, each with this account's part", async () => {
  const { book, hold, table } = await wallets();
  for (let index = 0; index < 12; index++) await hold(1, `Old ${index}`);
  await book.entry("Shared").debit("Wallets:a", 10).debit("Wallets:b", 90).credit("Bank", 100).hold();
  const [newest, next] = await table("/statement?account=Wallets:a", "Open holds");
  expect([newest, next]).toMatchObject([{ Hold: "Shared", Held: "100", "This account": "-10" }, { Hold: "Old 11" }]);
});

test("a search finds an account that has a status and no line", async () => {
  const { book, table } = await wallets();
  await book.setAccount("Wallets:newbie", { status: "frozen" });
  expect(await table("/search?q=NEWB", "Accounts")).toMatchObject([{ Account: "Wallets:newbie Frozen" }]);
});

test("a hold that was captured in parts shows its whole amount and what it posted, and a search finds it", async () => {
  const { book, hold, table } = await wallets();
  const { _id } = await hold(487.65, "Parcels");
  for (const amount of [400, 50]) await book.capture(_id, { amount, final: false, idempotencyKey: `part ${amount}` });
  await book.capture(_id, { amount: 30 });
  await book.release((await hold(7, "Dropped"))._id);
  const figures = { Amount: "487.65", Captured: "480", Freed: "7.65" };
  expect(await table("/holds?status=captured&account=Wallets:a", "Holds")).toMatchObject([
    { ...figures, "This account": "-480" },
  ]);
  expect(await table("/holds?status=released&account=Wallets:a", "Holds")).toMatchObject([{ "This account": "0" }]);
  expect(await table("/search?q=487.65", "Holds")).toMatchObject([{ Amount: "487.65" }]);
});

test("a hold says how much of its captures is voided, until that void is undone", async () => {
  const { book, hold, table } = await wallets();
  const { _id } = await hold(400, "Bicycle");
  const part = await book.capture(_id, { amount: 300, final: false, idempotencyKey: "part" });
  await book.capture(_id);
  const figures = async () => (await table("/holds?status=captured", "Holds")).map((row) => [row.Captured, row.Voided]);
  const reversal = await book.void(part._id);
  expect(await figures()).toEqual([["400", "300"]]);
  await book.void(reversal._id);
  expect(await figures()).toEqual([["400", undefined]]);
});
