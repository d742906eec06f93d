// What a page says about what it leaves out, and about a mistake in its form.
import { execFileSync } from "node:child_process";
import { viewer } from "typed-ledger/viewer";
import { expect, test } from "vitest";
import { move, open, times } from "../support/ledger.js";
import { installed } from "../support/programs.js";
import { browse, followFigures, reader, serve } from "../support/viewer.js";

async function shop() {
  const ledger = await open({
    amounts: "string",
    currencies: { EUR: 2, USD: 2 },
    timeZone: "Europe/London",
    closing: true,
    accounts: { "Assets:*": { type: "asset" }, Income: { type: "income", controlled: true } },
  });
  await move(ledger.book, "1000", { date: "2021-03-10", currency: "EUR" }).commit();
  await move(ledger.book, "1200.50", { date: "2025-06-10", currency: "EUR" }).commit();
  await move(ledger.book, "100", { date: "2025-06-11", currency: "USD" }).commit();
  const get = reader(ledger);
  return { ...ledger, get: (path) => get(path.includes("book=") ? path : `${path}&book=Main`) };
}

const rowOf = (page, caption, label) => page.rows(caption).find(([first]) => first === label);

test("a report in one currency names the others, on its page and in its file", async () => {
  const { get } = await shop();
  for (const path of ["/income-statement?", "/balance-sheet?", "/trial-balance?", "/statement?account=Income"]) {
    const page = await get(path);
    expect([page.text, (await get(`${path}&format=csv`)).csv()[0].Notes], path).toEqual(
      Array(2).fill(expect.stringContaining("Lines in USD are left out.")),
    );
    expect((await get(page.link("Show USD"))).text).toContain("Lines in EUR are left out.");
  }
  expect((await get("/income-statement?value=EUR&rate.USD=1")).text).not.toContain("left out");
});

test("45 accounts by month are printed whole, and every sheet has the heading, the notes and figures", async (context) => {
  context.skip(!installed("pdftotext", "-v"), "pdftotext, of Poppler, is not installed");
  const accounts = { Bank: { type: "asset" }, "Costs:*": { type: "expense" } };
  const ledger = await open({ currencies: { EUR: 2, USD: 2 }, timeZone: "Europe/London", accounts });
  const spend = (index, currency) =>
    ledger.book
      .entry("Bill", `2025-${String(1 + (index % 12)).padStart(2, "0")}`)
      .transfer({ debit: `Costs:Kind ${index + 10}`, credit: "Bank" }, 1_000 + index, { currency })
      .commit();
  await Promise.all([times(45, (index) => spend(index, "EUR")), spend(0, "USD")]);
  const base = await serve(viewer(ledger, { authorize: () => true, basePath: "/" }));
  const { page } = await browse(context, base);
  await page.goto(`${base}/income-statement?book=Main&from=2025&to=2025&every=month`);
  const text = execFileSync("pdftotext", ["-layout", "-", "-"], { input: await page.pdf({ format: "A4" }) }).toString();
  const sheets = text.split("\f").slice(0, -1);
  expect(sheets.length).toBeGreaterThan(1);
  for (const sheet of sheets) expect(sheet).toMatch(/Income statement[^]*Book Main[^]*USD are left out[^]*\d\.\d\d/);
  // Each amount is in the total, and in its month.
  for (let index = 0; index < 45; index++) {
    const rows = text.match(new RegExp(`Kind ${index + 10} .*`, "g")).join();
    expect(rows.split(`${(1_000 + index).toLocaleString("en")}.00`)).toHaveLength(3);
  }
});

test("Verify gives an entry's two dates in the book's zone", async () => {
  const { get, lines } = await shop();
  await lines.updateOne({ currency: "USD" }, { $set: { datetime: new Date("2025-06-30T23:30:00Z") } });
  await lines.updateOne({ currency: "EUR" }, { $set: { datetime: new Date("2021-03-10T00:00:00.001Z") } });
  const { text } = await get("/verify?run=1");
  expect(text).toMatch(/is dated 2025-06-11 00:00\S*, but its line \w+ is dated 2025-07-01 00:30/);
  expect(text).toMatch(/is dated 2021-03-10 00:00\S*, but its line \w+ is dated a moment later/);
});

test("a book that has its currencies in meta says that they are added, and links to them apart", async () => {
  const ledger = await open();
  for (const [amount, currency] of [
    [5, "USD"],
    [700, "JPY"],
  ])
    await move(ledger.book, amount, { currency, fee_currency: "EUR" }).commit();
  const get = reader(ledger);
  const page = await get("/accounts?book=Main&account=Income");
  expect(page.text).toContain("these sums add all of them together");
  const apart = await get(page.link("Show the sums by meta.currency"));
  const byFee = await get("/groups?book=Main&account=Income&key=fee_currency");
  const behind = await Promise.all([apart, byFee].map((groups) => get(groups.links("Groups")[0].at(-1))));
  const warns = [apart, byFee, ...behind].map(({ text }) => text.includes("add all of them together"));
  expect(warns).toEqual([false, true, false, true]);
  expect(
    apart
      .rows("Groups")
      .slice(0, 2)
      .map((cells) => [cells[0], cells.includes("700")]),
  ).toEqual([
    ["JPY", true],
    ["USD", false],
  ]);
});

test("currencies that only the oldest lines name are found, with totals or without, also by a search", async () => {
  const ledger = await open();
  await ledger.initModels();
  await move(ledger.book, 700, { date: "2020-01-01", currency: "JPY" }).commit();
  await times(120, () => move(ledger.book).commit());
  for (const prepare of [() => ledger.totals.deleteMany({}), () => ledger.book.rebuild()]) {
    await prepare();
    for (const path of ["/accounts?", "/search?q=Income", "/watchlist?"])
      expect((await reader(ledger)(`${path}&book=Main`)).text, path).toContain("add all of them together");
  }
});

test("a warning of mixed currencies has no link where lines cannot be grouped by them", async () => {
  const ledger = await open();
  await move(ledger.book).commit();
  await ledger.lines.updateMany({}, { $set: { currency: "USD" } });
  const { text } = await reader(ledger)("/accounts?book=Main");
  expect([text.includes("add all of them together"), text.includes("Show the sums")]).toEqual([true, false]);
});

test("a file names its filters, and one without rows has its notes in the heading", async () => {
  const { get, book } = await shop();
  await book.release((await move(book, "5", { currency: "EUR" }).hold())._id);
  await book.setAccount("Income", { status: "frozen" });
  for (const [path, note] of [
    ["/statement?account=Income&own=1", "without its sub-accounts"],
    ["/groups?account=Income&every=year", "Filters: Account: Income; Every: Year."],
    ["/lines?account=Income&side=credit", "Only credits."],
    ["/lines?account=Income", "Only lines of Income."],
    ["/holds?status=released", "Only released holds. Later voids and refunds"],
    ["/watchlist?list=frozen", "Only accounts that are frozen."],
    ["/entries?amount=100&voided=hide", "Filters: Amount: 100; Voided: Hide"],
  ])
    expect((await get(`${path}&format=csv`)).csv()[0].Notes, path).toContain(note);
  expect((await get("/verify?run=1&format=csv")).markup.trim()).toMatch(/^.*Notes: Custom fields are not checked.*$/);
});

test("a trial balance of one account has no row above that account, whatever the depth", async () => {
  const { get } = await shop();
  const path = "/trial-balance?book=Main&depth=1&account=Assets:Cash";
  expect((await get(path)).rows("Trial balance")[0][0]).toBe("Assets:Cash");
  expect(await followFigures(get, path, "Trial balance")).toBeGreaterThan(2);
});

test("an income statement without dates has all of them, and a trial balance's file explains its columns", async () => {
  const { get } = await shop();
  const page = await get("/income-statement?");
  expect(rowOf(page, "Income statement", "Net income")[1]).toBe("2,200.50");
  const [row] = (await get("/trial-balance?from=2025&format=csv")).csv();
  expect(row.Notes).toContain("Balance has the movement");
});

test.each([
  ["/balance-sheet?rate.USD=0.9", "value", "Choose the currency"],
  ["/balance-sheet?value=EUR", "rate.USD", "Enter what 1 USD is worth"],
  ["/trial-balance?value=EUR&rate.USD=0,9237", "rate.USD", "with a decimal point"],
  ["/income-statement?value=EUR&rate.USD=much", "rate.USD", '"much" cannot be used'],
  ["/statement?account=Income&from=2025-07&to=2025-01", "from", "after the To date"],
  ["/entries?amount=many", "amount", '"many" cannot be used'],
  ["/statement?account=", "account", "Enter an account"],
  ["/groups?key=memo", "key", '"memo" cannot be used'],
  ["/groups?every=day&from=0001-01-01", "every", '"day" cannot be used'],
  ["/groups?to=yesterday", "to", '"yesterday" cannot be used'],
])("%s keeps its form, with a message beside %s", async (path, field, message) => {
  const { status, markup, text } = await (await shop()).get(path);
  const marked = /name="([^"]+)"[^>]*aria-invalid/.exec(markup)?.[1];
  expect([status, marked, text]).toEqual([400, field, expect.stringContaining(message)]);
});

test("a From date keeps the order that the form showed", async () => {
  const { get } = await shop();
  const chosen = /<option value="(\w*)"\s+selected/.exec(
    (await get("/statement?account=Income")).markup.split('name="order"')[1],
  )[1];
  const page = await get(`/statement?account=Income&from=2021&order=${chosen}`);
  expect(page.rows("Statement").map((cells) => cells.at(-1))).toEqual(["2,200.50", "2,200.50", "1,000.00", "0.00"]);
});

test("a book that does not balance says so, and does not call that rounding", async () => {
  const { get, lines } = await shop();
  const total = (page) => rowOf(page, "Balance sheet", "Total liabilities and equity")[1];
  const sound = await get("/balance-sheet?");
  expect([total(sound), sound.text.includes("does not balance")]).toEqual(["2,200.50", false]);
  await lines.updateOne({ accounts: "Assets:Cash", currency: "EUR" }, [{ $set: { debit: { $toDecimal: "0" } } }]);
  for (const path of ["/balance-sheet?", "/balance-sheet?value=EUR&rate.USD=0.9", "/trial-balance?"]) {
    const { text } = await get(path);
    expect([text.includes("does not balance"), text.includes("Rounding")], path).toEqual([true, false]);
  }
});

test("closings say that seals are not checked, and Verify names the period of a changed line", async () => {
  const { get, book, lines, db } = await shop();
  for (const month of ["2025-05", "2025-06", "2025-07"]) await book.close(month);
  await lines.updateOne({ currency: "USD" }, { $set: { memo: "Edited" } });
  await db.collection("medici_closings").updateOne({ _id: /3"]$/ }, { $unset: { seal: 1, lines: 1 } });
  const closings = await get("/closings?");
  expect([closings.rows("Closings").map((cells) => cells[1]), closings.text]).toEqual([
    ["Unfinished", "Closed", "Closed"],
    expect.stringContaining("does not check the seals"),
  ]);
  const verified = await get(closings.link("Verify it now"));
  expect(verified.text).toMatch(/unfinished closing[^]*A line of June 2025 was changed/);
  expect((await get(verified.link("Open its lines"))).text).toContain("Edited");
});

test("an entry whose void was undone stands, and links to why", async () => {
  const ledger = await open();
  const { book } = ledger;
  const sale = await move(book, 50).commit();
  const refund = await book.refund(sale._id, { amount: 5 });
  const other = await move(book, 7).commit();
  const get = reader(ledger);
  for (const { _id } of [refund, other]) {
    const reversal = await book.void(_id);
    expect((await get(`/entry?book=Main&id=${_id}`)).text).toMatch(/An entry\. ?Voided/);
    const undoing = await book.void(reversal._id);
    const page = await get(`/entry?book=Main&id=${_id}`);
    expect([/An entry\. ?Voided/.test(page.text), page.link("Stands: its void was undone")]).toEqual([
      false,
      expect.stringContaining(String(undoing._id)),
    ]);
  }
});
