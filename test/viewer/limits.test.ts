// What the viewer says about caps, accounts that must be opened, and writes that passed a limit.
import { expect, test } from "vitest";
import { move, open } from "../support/ledger.js";
import { serverClock } from "../support/server-clock.js";
import { reader } from "../support/viewer.js";

const accounts = {
  Bank: { type: "asset" },
  "Wallets:*": { type: "liability", min: 0, mustOpen: true, caps: { day: 100, week: null, month: 1000 } },
};

async function start() {
  serverClock("2026-03-11T12:00:00Z");
  const ledger = await open({ accounts });
  const { book } = ledger;
  await book.setAccount("Wallets:a", { status: "open", caps: { day: 120 } });
  await move(book, 150, { from: "Bank", to: "Wallets:a", memo: "Top-up" }).commit();
  const read = reader(ledger);
  const pay = (amount, memo) => move(book, amount, { from: "Wallets:a", to: "Bank", memo });
  return { ...ledger, pay, get: (path) => read(`${path}&book=Main`) };
}

test("an account's page has its caps, with what is left", async () => {
  const { pay, get } = await start();
  await pay(30, "Lunch").commit();
  await pay(50, "Fuel").hold();
  expect((await get("/statement?account=Wallets:a")).rows("Caps")).toEqual([
    ["Today", "2026-03-11", "120", "80", "40"],
    ["This month", "2026-03-31", "1,000", "80", "920"],
  ]);
  expect((await get("/statement?account=Bank")).text).not.toContain("Caps");
});

test("an entry or a hold that passed a limit is marked wherever it is listed", async () => {
  const { book, pay, get } = await start();
  const options = { ignoreLimits: ["min", "caps"] };
  const hold = await pay(130, "Hotel").hold(options);
  const { _id } = await pay(40, "Chargeback").commit(options);
  const reversal = await book.void(_id, "Won");
  for (const path of ["/statement?account=Wallets:a", "/entries?account=Wallets:a", "/search?q=chargeback"])
    expect((await get(path)).text, path).toMatch(/Chargeback Voided Passed a minimum Passed a cap/);
  const { text } = await get(`/entry?id=${_id}`);
  expect([text.includes("Passed a minimum Passed a cap"), text.includes("_ignored")]).toEqual([true, false]);
  expect((await get(`/entry?id=${reversal._id}`)).text).not.toContain("Passed");
  for (const path of [`/hold?id=${hold._id}`, "/holds?status=open"])
    expect((await get(path)).text, path).toMatch(/(Open|Hotel) Passed a cap/);
});

test("a hold that was exceeded shows what was captured", async () => {
  const { book, pay, get } = await start();
  const { _id } = await pay(50, "Dinner").hold();
  await book.capture(_id, { amount: 58, exceed: true });
  expect((await get("/holds?status=captured")).rows("Holds")[0]).toContain("58");
  expect((await get(`/hold?id=${_id}`)).rows("Captures")[0]).toContain("58");
});

test("an account that has not been opened is shown as closed", async () => {
  const { get, uri } = await start();
  await move((await open({}, { uri })).book, 5, { from: "Bank", to: "Wallets:old" }).commit();
  expect((await get("/statement?account=Wallets:old")).text).toContain("is closed. It has not been opened yet.");
  expect((await get("/search?q=old")).text).toContain("Wallets:old Closed");
});
