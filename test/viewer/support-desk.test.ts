// The jobs of a support desk, in a real browser, on a book of 20,000 wallets.
import mongoose from "mongoose";
import { viewer } from "typed-ledger/viewer";
import { afterAll, beforeAll, expect, test } from "vitest";
import { defineWallets, fillWallets, namesOf, walletOf } from "../../examples/wallets.js";
import { eventually, freshUri, quietServer } from "../support/ledger.js";
import { browse, cellsOf, checkAccessible, followFigures, reader, serve } from "../support/viewer.js";

const CUSTOMERS = 20_000;
const names = namesOf(CUSTOMERS);
const server = quietServer();
let connection, ledger;
beforeAll(async () => {
  connection = await mongoose.createConnection(freshUri(server.uri)).asPromise();
  ledger = defineWallets(connection);
  await fillWallets(ledger, CUSTOMERS);
});
afterAll(() => connection.close());

/** Opens the book's first page. A job may take three clicks, and a search counts as one. */
async function desk(context, options) {
  const origin = await serve(viewer(ledger, { authorize: () => true, names }));
  const { page, trouble } = await browse(context, origin, options);
  await page.goto(`${origin}/accounts?book=Wallets`);
  let clicks = 0;
  const press = async (locator) => {
    expect(++clicks).toBeLessThanOrEqual(3);
    await Promise.all([page.waitForEvent("load"), locator.first().click()]);
  };
  const search = async (text) => {
    await page.getByLabel("Search this book").fill(text);
    await press(page.getByRole("button", { name: "Search" }));
  };
  return { page, origin, trouble, search, click: (name) => press(page.getByRole("link", { name, exact: true })) };
}

test("a customer cannot pay: the wallet is frozen, and part of it is held", async (context) => {
  const { page, search, click } = await desk(context);
  await search("Customer-7@");
  await click(walletOf(7));
  expect(await page.locator(".subtitle").textContent()).toBe("customer-7@example.com");
  expect(await cellsOf(page, "Now")).toEqual([
    ["EUR", "1,879.25", "250.00", "1,629.25", "0.00", "Frozen"],
    ["USD", "75.00", "0.00", "75.00", "0.00", "Frozen"],
  ]);
  await click("Hotel deposit");
  expect(await page.locator(".lead").textContent()).toContain("It sets money aside");
});

test("a customer quotes an amount: the top-up arrived, and an order has spent most of it", async (context) => {
  const { page, search, click } = await desk(context);
  await search("1,200.50");
  await click(walletOf(12));
  const rows = await cellsOf(page, "Statement");
  expect(rows.map((cells) => cells.at(-1))).toEqual([
    "614.50",
    "614.50",
    "494.50",
    "574.50",
    "1,294.50",
    "94.00",
    "0.00",
  ]);
  expect(rows[4].slice(0, 3)).toEqual([expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d/), "Top-up", "Assets:Bank"]);
});

test("a developer has a key from a log: it leads to the capture, its hold, its refund and what is left", async (context) => {
  const { page, search, click } = await desk(context);
  await search("parcel-1");
  await click("Order of a bicycle and a lock");
  expect(await page.locator(".figures dd").allInnerTexts()).toEqual(["720.00 EUR", "120.00 EUR", "600.00 EUR"]);
  expect((await cellsOf(page, "Related entries")).map(([relation, , , amount]) => [relation, amount])).toEqual([
    ["Captures the hold", ""],
    ["This capture", "720.00"],
    ["Another capture", "80.00"],
    ["Refunded by", "120.00"],
  ]);
});

test("which wallets are overdrawn, and why", async (context) => {
  const { page, click } = await desk(context);
  await click("Watchlist");
  await click("Past a bound");
  expect(await cellsOf(page, "Past a bound")).toEqual([
    [`${walletOf(21)} customer-21@example.com`, "-73.00", "0.00", "EUR"],
  ]);
  await click(walletOf(21));
  expect((await cellsOf(page, "Statement"))[1][1]).toBe("Chargeback");
});

test("a customer missed the cashback: their own line comes first among its 301", async (context) => {
  const { page, search, click } = await desk(context);
  await search(walletOf(399).slice(-10).toUpperCase());
  await click(walletOf(399));
  await click("Its entries");
  const [heading, first] = await cellsOf(page, "Entries");
  expect([heading[1], first[1], first[3]]).toEqual([
    "Autumn cashback",
    `${walletOf(399)} customer-399@example.com`,
    "1.50",
  ]);
});

test.for([
  ["light, on a desk", { colorScheme: "light" }],
  ["dark, on a phone", { colorScheme: "dark", viewport: { width: 360, height: 740 } }],
])("the desk's pages are accessible, and fit: %s", async ([, options], context) => {
  const { page, origin, trouble } = await desk(context, options);
  const [hold] = (await new ledger.Book("Wallets").holds({}, { status: "captured", limit: 1 })).results;
  for (const path of [
    "search?q=customer-7@",
    "search?q=parcel-1",
    `statement?account=${walletOf(7)}`,
    `entry?id=${hold.captures[0]}`,
    `hold?id=${hold._id}`,
    "holds?status=open",
    "watchlist?list=frozen",
    "groups?by=channel&every=month",
  ])
    await checkAccessible(page, `${origin}/${path}&book=Wallets`);
  expect(trouble).toEqual([]);
});

test("the lists have the open holds and the stopped accounts, and wallets sort by balance", async () => {
  const get = reader(ledger, { names });
  const firstCells = async (path, caption) => (await get(path)).rows(caption).map(([first]) => first.split(" ")[0]);
  expect((await get("/holds?book=Wallets")).rows("Holds").map((cells) => [cells[1], cells[4]])).toEqual([
    ["Hotel deposit", "250.00"],
  ]);
  expect((await firstCells("/watchlist?book=Wallets", "Frozen"))[0]).toBe(walletOf(7));
  expect(await firstCells("/watchlist?book=Wallets&list=closed", "Closed")).toEqual([walletOf(30)]);
  const wallets = "/accounts?book=Wallets&account=Liabilities:Wallets";
  const idOf = (customer) => walletOf(customer).split(":")[2];
  expect((await firstCells(`${wallets}&sort=largest`, "Accounts")).slice(1, 3)).toEqual([7, 12].map(idOf));
  expect((await firstCells(`${wallets}&sort=smallest`, "Accounts")).slice(1, 3)).toEqual([21, 30].map(idOf));
  expect(await firstCells(`${wallets}&sort=smallest&zero=hide`, "Accounts")).not.toContain(idOf(30));
});

test("a mistyped wallet is no account, and a currency that it lacks still shows those that it has", async () => {
  const get = reader(ledger);
  const mistyped = await get(`/statement?book=Wallets&account=${walletOf(7)}%20`);
  expect([mistyped.status, mistyped.text]).toEqual([404, expect.stringContaining("No such account")]);
  expect((await get(mistyped.link("Search for it"))).rows("Accounts")[0]).toEqual([
    `${walletOf(7)} Frozen`,
    "1,879.25",
    "EUR",
  ]);
  const inDollars = await get(`/statement?book=Wallets&account=${walletOf(12)}&currency=USD`);
  expect([inDollars.rows("Now")[0].slice(0, 2), inDollars.text]).toEqual([
    ["EUR", "614.50"],
    expect.stringContaining("No lines in USD"),
  ]);
});

test("reports that do not show the wallets do not read them", async () => {
  const get = reader(ledger);
  const book = new ledger.Book("Wallets");
  const examined = async () => (await connection.db.admin().serverStatus()).metrics.queryExecutor.scannedObjects;
  const { liabilities } = await book.balanceSheet({ currency: "EUR" });
  const total = Number(liabilities.total).toLocaleString("en", { minimumFractionDigits: 2 });
  for (const [read, expected] of [
    [
      async () =>
        (await get("/balance-sheet?book=Wallets"))
          .rows("Balance sheet")
          .find(([label]) => label === "Total liabilities")[1],
      total,
    ],
    [
      async () => (await get("/accounts?book=Wallets")).rows("Accounts").find(([label]) => label === "Liabilities")[1],
      total,
    ],
    [async () => (await book.trialBalance({ currency: "EUR" }, { depth: 1 })).rows.at(-1).balance, liabilities.total],
  ]) {
    // The server's count includes the ledger's periodic search of the oplog, which the next try is free of.
    await eventually(async () => {
      // On a busy machine that search can time out, which puts the totals in doubt. The viewer only reads, so it takes
      // a read by the app to have them checked.
      await book.balance({ currency: "EUR" });
      const before = await examined();
      expect(await read()).toBe(expected);
      expect((await examined()) - before).toBeLessThan(CUSTOMERS / 20);
    });
  }
});

test.each([
  ["/income-statement?every=year", "Income statement"],
  ["/accounts?account=Liabilities:Merchants", "Accounts"],
  ["/trial-balance?account=Assets", "Trial balance"],
  ["/balance-sheet?every=year&currency=USD", "Balance sheet"],
])("each figure of %s stands above lines that add up to it", async (path, caption) => {
  expect(await followFigures(reader(ledger), `${path}&book=Wallets`, caption)).toBeGreaterThan(1);
});
