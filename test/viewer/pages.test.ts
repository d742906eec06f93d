// The viewer in a real browser, on the demo's books.
import mongoose from "mongoose";
import { viewer } from "typed-ledger/viewer";
import { afterAll, beforeAll, expect, test } from "vitest";
import { defineBusiness, trade } from "../../examples/business.js";
import { freshUri, move, open } from "../support/ledger.js";
import { browse, cellsOf, checkAccessible, csvAt, followFigures, reader, serve } from "../support/viewer.js";

let connection, ledger, book;
beforeAll(async () => {
  connection = await mongoose.createConnection(freshUri()).asPromise();
  const business = defineBusiness(connection);
  await trade(business, 2025);
  [ledger, book] = [business.ledger, new business.ledger.Book("Roastery")];
});
afterAll(() => connection.dropDatabase().finally(() => connection.close()));

const start = async (shown = ledger) =>
  `${await serve(viewer(shown, { basePath: "/ledger", authorize: () => true }))}/ledger`;
const plain = (figure) => figure.replaceAll(",", "");
const eur = { currency: "EUR" };

test.for([
  ["light, on a desk", { colorScheme: "light" }],
  ["dark, on a phone", { colorScheme: "dark", viewport: { width: 360, height: 740 } }],
])("every page is accessible, fits and loads nothing from elsewhere: %s", async ([, options], context) => {
  const base = await start();
  const { page, trouble } = await browse(context, base, options);
  const [order] = (await book.journals({ memo: "Online order" }, { limit: 1 })).results;
  const paths = [
    ...["accounts", "entries", "trial-balance", "balance-sheet", "income-statement", "closings", "groups"].map(
      (name) => `/${name}?book=Roastery`,
    ),
    "/",
    "/statement?book=Roastery&account=Liabilities:Gift cards:1001",
    "/statement?book=Roastery&account=Assets:Bank&from=2025-12-20",
    `/entry?book=Roastery&id=${order._id}`,
    "/lines?book=Roastery&account=Income&currency=EUR",
    "/verify?book=Roastery&run=1",
    "/entries?book=Roastery&memo=nothing",
  ];
  for (const path of paths) await checkAccessible(page, base + path);
  expect(trouble).toEqual([]);
});

test("the figures on the pages are the library's", async (context) => {
  const base = await start();
  const { page } = await browse(context, base);
  const table = async (path, caption) => (await page.goto(base + path), cellsOf(page, caption));
  const row = (rows, name) =>
    rows
      .find(([first]) => first === name)
      .slice(1)
      .map(plain);

  const [inEuros, inDollars] = [await book.balanceSheet(eur), await book.balanceSheet({ currency: "USD" })];
  expect(row(await table("/accounts?book=Roastery", "Accounts"), "Assets")).toEqual([
    inEuros.assets.total,
    inDollars.assets.total,
  ]);

  const trial = await book.trialBalance({ ...eur, start_date: "2025-Q2", end_date: "2025-Q2" }, { opening: true });
  const shown = await table("/trial-balance?book=Roastery&from=2025-Q2&to=2025-Q2", "Trial balance");
  expect(shown.slice(0, -1).map((cells) => [cells[0], plain(cells[2]), plain(cells[3])])).toEqual(
    trial.rows.map(({ account, debit, credit }) => [account, debit, credit]),
  );

  const december = { ...eur, start_date: "2025-12", end_date: "2025-12" };
  const { lines } = await book.statement({ ...december, account: "Income:Retail" });
  const statement = await table("/statement?book=Roastery&account=Income:Retail&from=2025-12&to=2025-12", "Statement");
  expect(statement.slice(1, -1).map((cells) => plain(cells.at(-1)))).toEqual(lines.map(({ balance }) => balance));

  expect(row(await table("/income-statement?book=Roastery", "Income statement"), "Net income").slice(0, 2)).toEqual([
    (await book.incomeStatement(eur)).netIncome,
    (await book.incomeStatement(december)).netIncome,
  ]);
  expect(row(await table("/balance-sheet?book=Roastery", "Balance sheet"), "Total assets")[1]).toBe(
    (await book.balanceSheet({ ...eur, end_date: "2025-11" })).assets.total,
  );
  expect((await table("/closings?book=Roastery", "Closings")).map((cells) => cells.at(-1)).sort()).toEqual(
    (await book.closings()).map(({ seal }) => seal).sort(),
  );
  const csv = await csvAt(`${base}/entries?book=Roastery&f.channel=wholesale`);
  expect(csv).toHaveLength((await book.ledger({ channel: "wholesale" })).total);
});

test("by keyboard, a filter ends up in the address, pages follow on, and an entry leads to its refund", async (context) => {
  const base = await start();
  const { page } = await browse(context, base);
  const follow = (key = "Enter") => Promise.all([page.waitForEvent("load"), page.keyboard.press(key)]);
  await page.goto(`${base}/entries?book=Roastery`);
  await page.keyboard.press("Tab");
  expect(await page.locator(":focus").textContent()).toBe("Skip to the content");
  await page.getByText("Fields").press("Enter");
  await page.locator('select[name="f.channel"]').selectOption("wholesale");
  await page.getByLabel("Memo has").fill("invoice");
  await follow();
  expect(page.url()).toMatch(/memo=invoice.*f\.channel=wholesale/);
  expect(await page.locator(".tag").allTextContents()).toContain("customer Harbour Café");

  const memos = [];
  for (const older = page.getByRole("link", { name: "Older" }); ; await older.focus().then(() => follow())) {
    memos.push(...(await page.locator("tr.group a").allTextContents()));
    if ((await older.count()) === 0) break;
  }
  const { results } = await book.journals({ memo: /^Invoice/ }, { limit: 1000 });
  expect(memos).toEqual(results.map(({ memo }) => memo));

  await page.goto(`${base}/entries?book=Roastery&amount=84`);
  for (const name of ["Online order", "One bag was damaged"])
    await page
      .getByRole("link", { name })
      .focus()
      .then(() => follow());
  expect((await cellsOf(page, "Related entries")).flat().join()).toContain("Online order");
});

test("users' text stays text in pages, links and downloads", async (context) => {
  const texts = [
    '<img src=x onerror="alert(1)">',
    "</title><script>alert(1)</script>",
    "a&book=Other#x",
    "=1+1",
    "<!-- more -->",
  ];
  const hostile = await open({ transaction: { note: String } });
  const name = texts[1];
  for (const text of texts)
    await move(new hostile.Book(name), 1, { to: text, memo: text, note: text, other: text }).commit();
  const base = await start(hostile);
  const { page, trouble } = await browse(context, base);
  await page.goto(base);
  await page.getByRole("link", { name }).click();
  for (const text of texts) {
    await page.getByRole("link", { name: "Accounts", exact: true }).click();
    await page.locator("main").getByRole("link", { name: text, exact: true }).click();
    await page.locator("td").getByRole("link", { name: text, exact: true }).click();
    await page.waitForURL(/\/entry\?/);
    expect([await page.locator("h1").textContent(), await page.locator("main script, main img").count()]).toEqual([
      text,
      0,
    ]);
  }
  expect(trouble).toEqual([]);
  for (const [path, column] of [
    ["entries", "memo"],
    ["trial-balance", "Account"],
  ])
    expect((await csvAt(`${base}/${path}?book=${encodeURIComponent(name)}`)).map((row) => row[column])).toContain(
      "'=1+1",
    );
});

test("in print, a report has its book, period and zone, and every column within the sheet", async (context) => {
  const base = await start();
  // An A4 sheet, less its margins.
  const { page } = await browse(context, base, { viewport: { width: 700, height: 1000 } });
  await page.emulateMedia({ media: "print" });
  await page.goto(`${base}/balance-sheet?book=Roastery&from=2025&to=2025`);
  expect(await page.locator(".scope").innerText()).toBe(
    "Book Roastery, up to 2025-12-31, time zone Europe/Berlin, in EUR.",
  );
  const headings = await page
    .locator("th:visible")
    .evaluateAll((cells) => cells.map((cell) => [cell.textContent, cell.getBoundingClientRect().right <= 700]));
  expect(headings.filter(([title]) => title !== "Account")).toEqual(
    Array.from({ length: 12 }, (_, index) => [`2025-${String(12 - index).padStart(2, "0")}`, true]),
  );
});

test.each([
  ["/accounts?from=2025-03&to=2025-04", "Accounts"],
  ["/trial-balance?from=2025-02&to=2025-02&depth=2", "Trial balance"],
  ["/trial-balance?depth=1&value=EUR&rate.USD=0.9237", "Trial balance"],
  ["/balance-sheet?from=2025-02&to=2025-02", "Balance sheet"],
  ["/balance-sheet?from=2025-12&to=2025-12&value=EUR&rate.USD=0.9237", "Balance sheet"],
  ["/income-statement?from=2025-01-10&to=2025-01-16&every=week", "Income statement"],
  ["/income-statement?every=year&currency=USD", "Income statement"],
  ["/groups?account=Income&by=customer&every=month&from=2025-02&to=2025-02", "Groups"],
  ["/groups?account=Income&by=_journal.invoice&to=2025-01", "Groups"],
])("each figure of %s stands above lines that add up to it", async (path, caption) => {
  expect(await followFigures(reader(ledger), `${path}&book=Roastery`, caption)).toBeGreaterThan(2);
});
