// What the viewer's reports and downloads say about their figures.
import { expect, test } from "vitest";
import { move, open } from "../support/ledger.js";
import { reader } from "../support/viewer.js";

const figuresOf = (page, caption, label) =>
  page
    .rows(caption)
    .find(([first]) => first === label)
    .slice(1);

async function shop() {
  const ledger = await open({
    amounts: "string",
    currencies: { EUR: 2, USD: 2 },
    timeZone: "Europe/Berlin",
    fiscalYearStart: "04-06",
    journal: { invoice: String },
    accounts: { "Assets:*": { type: "asset" }, Income: { type: "income" } },
  });
  for (const [date, amount, currency] of [
    ["2025-01-01", "1200.50", "EUR"],
    ["2025-09-10", "30", "EUR"],
    ["2025-09-20", "5", "EUR"],
    ["2025-09-21", "100", "USD"],
  ])
    await move(ledger.book, amount, { date, currency })
      .set({ invoice: `I-${date}` })
      .commit();
  return { book: ledger.book, get: reader(ledger) };
}

test("a period's figures are named for what they are, and the period is kept from page to page", async () => {
  const { get } = await shop();
  const trial = await get("/trial-balance?book=Main&from=2025-09&to=2025-09&utm_source=mail");
  expect([trial.columns("Trial balance"), figuresOf(trial, "Trial balance", "Income")]).toEqual([
    ["Account", "Opening", "Debits", "Credits", "Movement", "Closing"],
    ["1,200.50", "0.00", "35.00", "35.00", "1,235.50"],
  ]);
  expect(trial.text).toContain("Book Main, 2025-09-01 to 2025-09-30, time zone Europe/Berlin, in EUR");
  expect(trial.link("Income statement")).toBe("/income-statement?book=Main&from=2025-09&to=2025-09");
  expect(trial.link("Last year")).toContain(`from=${new Date().getFullYear() - 1}-01-01`);
  const sheet = await get("/balance-sheet?book=Main&to=2025-09-15");
  expect([sheet.columns("Balance sheet")[1], figuresOf(sheet, "Balance sheet", "Total assets")[0]]).toEqual([
    "2025-09-15",
    "1,230.50",
  ]);
});

test("fiscal periods and a valuation have the library's figures", async () => {
  const { book, get } = await shop();
  const page = await get("/balance-sheet?book=Main&to=2025&every=fiscalYear&value=EUR&rate.USD=0.925");
  const { equity } = await book.balanceSheet(
    { end_date: "2025" },
    { value: { currency: "EUR", rates: { USD: "0.925" } } },
  );
  expect([page.columns("Balance sheet"), equity.current]).toEqual([["Account", "2025-12-31", "2025-04-05"], "127.50"]);
  expect(figuresOf(page, "Balance sheet", "Current fiscal year")).toEqual(["127.50", "1,200.50"]);
  expect(await get("/balance-sheet?book=Main&value=EUR")).toMatchObject({
    status: 400,
    text: expect.stringContaining("USD"),
  });
});

test("a download says what it is, in its name and its columns, and offers a decimal comma", async () => {
  const { get } = await shop();
  const page = await get("/statement?book=Main&account=Income&from=2025-01&to=2025-01");
  const file = await get(page.link("With ; and decimal comma"));
  expect(file.headers.get("content-disposition")).toContain(
    '"statement-Main-Income-EUR-from-2025-01-01-to-2025-01-31.csv"',
  );
  expect(file.csv(";")[1]).toMatchObject({
    Date: "2025-01-01",
    Credit: "1200,5",
    Book: "Main",
    Currency: "EUR",
    "Time zone": "Europe/Berlin",
  });
  expect((await get("/entries?book=Main&to=2025-01&format=csv")).csv()[0]).toMatchObject({
    datetime_utc: "2024-12-31 23:00:00",
    date: "2025-01-01",
    "_journal.invoice": "I-2025-01-01",
  });
});

test("a book without a chart gets statements from the usual names, and the page says so", async () => {
  const ledger = await open();
  const year = new Date().getUTCFullYear() - 1;
  await move(ledger.book, 70, { to: "Revenue:Sales", date: `${year}-06-15` }).commit();
  await move(ledger.book, 20, { from: "expenses", to: "Mystery", date: `${year}-06-16` }).commit();
  const mistyped = await move(ledger.book, 9, { date: `${year + 37}-01-10` }).commit();
  await ledger.book.void(mistyped._id, "Wrong year", undefined, true);
  const get = reader(ledger);
  const page = await get("/income-statement?book=Main");
  expect([page.columns("Income statement"), figuresOf(page, "Income statement", "Net income")]).toEqual([
    ["Account", "Total", `${year}-06`],
    ["50", "50"],
  ]);
  expect([page.text, figuresOf(page, "Income statement", "Total unclassified")[0]]).toEqual([
    expect.stringContaining("assumed"),
    "20",
  ]);
  expect(figuresOf(await get("/accounts?book=Main"), "Accounts", "Assets")).toEqual(["70"]);
});

test("a filter that found nothing can be corrected", async () => {
  const { get } = await shop();
  const { markup, text } = await get("/accounts?book=Main&account=bank");
  expect(text).toContain("No lines match");
  const currency = /<option value="(\w+)"\s+selected/.exec(markup.split('name="currency"')[1])[1];
  expect((await get(`/accounts?book=Main&account=Assets&currency=${currency}`)).status).toBe(200);
  expect((await get("/accounts?book=Main&currency=none")).status).toBe(200);
});

test("dates in the wrong order keep the form", async () => {
  const { get } = await shop();
  const { status, markup } = await get("/entries?book=Main&from=2026-05-01&to=2026-01-01&memo=kept");
  expect([status, markup]).toEqual([400, expect.stringMatching(/name="memo"\s+value="kept"/)]);
});

test("a long report has a link to all of its rows, and a balance sheet's sub-accounts have no start", async () => {
  const ledger = await open();
  const entry = ledger.book.entry("Top-ups", "2025-01-01").debit("Assets", 350);
  for (let index = 0; index < 350; index++) entry.credit(`Liabilities:Wallets:${index}`, 1);
  await entry.commit();
  const get = reader(ledger);
  const first = await get("/trial-balance?book=Main");
  const whole = (await get(first.link("All rows, to print"))).rows("Trial balance");
  expect([first.rows("Trial balance").at(-1)[0], whole.length, whole.at(-1)[0]]).toEqual([
    "Total of all pages",
    352,
    "Total",
  ]);
  const sheet = await get("/balance-sheet?book=Main&from=2025-06&to=2025-06");
  expect((await get(sheet.link("Sub-accounts"))).rows("Accounts")[0]).toEqual(["Liabilities:Wallets", "350"]);
});

test("without a chart, a file has credits minus debits, and a running balance is the same in both orders", async () => {
  const ledger = await open();
  await ledger.book.entry("Split").debit("Assets:A", 1).debit("Assets:B", 10).credit("Income", 11).commit();
  await ledger.lines.updateOne(
    { accounts: "Assets:B" },
    { $set: { accounts: "Assets:", account_path: ["Assets", ""] } },
  );
  const get = reader(ledger);
  const balances = async (order) =>
    (await get(`/statement?book=Main&account=Assets&order=${order}`)).rows("Statement").map((cells) => cells.at(-1));
  expect([await balances("oldest"), (await balances("newest")).reverse()]).toEqual(
    Array(2).fill(["0", "1", "11", "11"]),
  );
  expect((await get("/statement?book=Main&account=Assets&format=csv")).csv().at(-1).Balance).toBe("-11");
  // Medici stores an account with an empty segment.
  expect((await get("/statement?book=Main&account=Assets:")).rows("Statement")[0].at(-1)).toBe("10");
});
