// The command's reports: trial-balance, balance-sheet, income-statement and closings, and the files that it writes.
import { parse } from "csv-parse/sync";
import { defineLedger } from "typed-ledger";
import { expect, test } from "vitest";
import { run, runJson } from "../support/command.js";
import { move, open, times } from "../support/ledger.js";
import { writeFiles } from "../support/programs.js";

const DEFINITION = {
  amounts: "string",
  currencies: { EUR: 2, JPY: 0, BTC: 8 },
  timeZone: "Europe/Berlin",
  fiscalYearStart: "04-06",
  closing: true,
  transaction: { channel: "String" },
  journal: { invoice: "String" },
  accounts: { "Assets:*": { type: "asset" }, Income: { type: "income" }, Rent: { type: "expense" } },
};
writeFiles(".tmp/ledgers", {
  "finance.mjs": `import { defineLedger } from "../../dist/index.js"; export default defineLedger(${JSON.stringify(DEFINITION)});`,
});
const WITH_LEDGER = ["--book", "Main", "--ledger", ".tmp/ledgers/finance.mjs"];
const value = { currency: "EUR", rates: { JPY: "0.00615", BTC: "90000" } };
const VALUED = "--value EUR --rate JPY=0.00615 --rate BTC=90000";

async function business() {
  const { book, uri } = await open(DEFINITION);
  for (const [date, from, to, amount, currency] of [
    ["2025-01-01", "Assets:1010", "Income", "1200.50", "EUR"],
    ["2025-04-06", "Assets:900", "Income", "30", "EUR"],
    ["2025-04-07", "Rent", "Assets:bank", "7.25", "EUR"],
    ["2025-05-01", "Assets:Cash", "Income", "119952001", "JPY"],
    ["2025-05-02", "Assets:Cash", "Income", "0.00000001", "BTC"],
  ])
    await move(book, amount, { date, from, to, currency, channel: "web", list: [1, -2] })
      .set({ invoice: "=A1" })
      .commit();
  const text = async (line) => (await run(uri, ...line.split(" "), ...WITH_LEDGER)).stdout;
  return { book, uri, text, json: (line) => runJson(uri, ...line.split(" "), ...WITH_LEDGER) };
}

/** The same report with numbers in place of amounts, since the command's JSON has no trailing zeros. */
const numeric = (report) =>
  JSON.parse(JSON.stringify(report), (_, each) =>
    /^-?[\d.]+$/.test(each) && typeof each === "string" ? Number(each) : each,
  );

test("the statements have the library's figures, and say their book, period, zone and currency", async () => {
  const { book, json } = await business();
  const scope = { book: "Main", timeZone: "Europe/Berlin", currency: "EUR", to: "2025-12-31" };
  expect(numeric(await json(`balance-sheet --to 2025 ${VALUED}`))).toMatchObject([
    { ...scope, from: null, ...numeric(await book.balanceSheet({ end_date: "2025" }, { value })) },
  ]);
  expect(numeric(await json("income-statement --from 2025-04 --to 2025 --currency EUR"))).toMatchObject([
    {
      ...scope,
      from: "2025-04-01",
      ...numeric(await book.incomeStatement({ start_date: "2025-04", currency: "EUR" })),
    },
  ]);
  const years = await json("income-statement --currency EUR --every fiscalYear");
  expect(years.map(({ from, netIncome }) => [from, Number(netIncome)])).toEqual([
    ["2024-04-06", 1223.25],
    ["2025-04-06", 22.75],
    ["2024-04-06", 1200.5],
  ]);
});

test("a trial balance has accounts in natural order and on their normal side, with opening and closing", async () => {
  const { text } = await business();
  const rows = parse(await text("trial-balance --from 2025-04 --currency EUR --format csv"), {
    bom: true,
    columns: true,
  });
  expect(rows.map(({ Account, Opening, Movement, Closing }) => [Account, Opening, Movement, Closing])).toEqual([
    ["Assets:900", "0", "30", "30"],
    ["Assets:1010", "1200.5", "0", "1200.5"],
    ["Assets:bank", "0", "-7.25", "-7.25"],
    ["Income", "1200.5", "30", "1230.5"],
    ["Rent", "0", "7.25", "7.25"],
    ["Total", "", "", ""],
  ]);
  expect(rows[0]).toMatchObject({ Book: "Main", From: "2025-04-01", "Time zone": "Europe/Berlin", Currency: "EUR" });
});

test("balance gives each currency its places, names a movement, and names its zone where nothing matches", async () => {
  const { text, uri } = await business();
  expect(await text("balance Income --by channel")).toMatch(/ 0\.00000001 [^]* 119,952,001 /);
  expect(await text("balance Income --from 2025-04 --currency EUR")).toMatch(
    /Opening.*Movement.*Closing.*\nIncome +1,200.50 +30.00 +1,230.50/,
  );
  expect(await text("balance Income --every fiscalYear --cumulative --currency EUR")).toMatch(
    /2025-04-06 .* 30.00 +1,230.50/,
  );
  expect((await run(uri, ..."balance --book Main --to 2024-12-30".split(" "))).stdout).toMatch(
    /No lines match[^]*time zone UTC/,
  );
});

test("the lines' CSV has a local date and the declared fields, and its JSON parses with any separator", async () => {
  const { text } = await business();
  const [row] = parse(await text("export --format csv --separator ;"), { bom: true, columns: true, delimiter: ";" });
  expect(row).toMatchObject({
    datetime_utc: "2024-12-31 23:00:00",
    date: "2025-01-01",
    channel: "web",
    "_journal.invoice": "'=A1",
  });
  expect([JSON.parse(row.fields).meta, JSON.parse(row.journal_fields)]).toEqual([
    { list: [1, -2] },
    { invoice: "=A1" },
  ]);
  expect(row.fields).not.toContain(",-");
});

test("closings lists each with its seal", async () => {
  const { book, text, json } = await business();
  expect(await text("closings")).toContain("No period of this book has been closed");
  const { seal } = await book.close("2025-01");
  expect(await json("closings")).toMatchObject([{ book: "Main", seal, lines: 2, through: "2025-01-31T22:59:59.999Z" }]);
  expect(await text("closings")).toMatch(new RegExp(`2025-01-31 23:59.* Closed +2 .*${seal}`));
});

test("a bad valuation or format exits with 2, and names the value", async () => {
  const { uri } = await business();
  for (const [line, named] of [
    ["balance-sheet --value EUR --rate JPY=1", "BTC"],
    ["balance-sheet --value EUR --rate JPY", '"JPY"'],
    [`balance-sheet ${VALUED} --currency EUR`, "--currency"],
    [`balance-sheet ${VALUED} --rate UDS=3`, "UDS"],
    ["balance-sheet --from 2025", "--every"],
    ["trial-balance --format hledger", '"hledger"'],
    ["trial-balance --decimal-comma", "--decimal-comma"],
    ["income-statement --fiscal-year-start 02-30", "02-30"],
  ])
    expect(await run(uri, ...line.split(" "), ...WITH_LEDGER), line).toEqual({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(named),
    });
});

test("a report without lines keeps its columns, and one account's valuation has no row for rounding", async () => {
  const { text } = await business();
  const rows = parse(await text("income-statement --from 2020 --to 2020 --format csv"), { bom: true, columns: true });
  expect(rows.at(-1)).toMatchObject({ Account: "Net income", Total: "0", From: "2020-01-01" });
  expect(await text(`trial-balance ${VALUED}`)).toContain("Rounding");
  expect(await text(`trial-balance Income ${VALUED}`)).not.toContain("Rounding");
});

test("one exact amount among very many doubles is printed whole", async () => {
  const { book, connection, uri } = await open();
  const exact = new (defineLedger({ connection, amounts: "string" }).Book)("Main", { precision: 18 });
  const doubles = () => times(1_100, () => move(book).commit());
  await doubles();
  await move(exact, "0.123456789012345678", { from: "Tokens", to: "Tokens:Sold" }).commit();
  await doubles();
  await book.rebuild();
  expect(await runJson(uri, "balance", "Tokens:Sold", "--book", "Main")).toMatchObject([
    { balance: "0.123456789012345678" },
  ]);
});

test("a statement as CSV has its running balance, and a report in one currency names the others", async () => {
  const { text } = await business();
  const rows = parse(await text("statement Income --currency EUR --format csv"), { bom: true, columns: true });
  expect(rows.map(({ Balance }) => Balance)).toEqual(["0", "1200.5", "1230.5"]);
  for (const note of [rows[0].Notes, await text("income-statement --currency EUR")])
    expect(note).toContain("Lines in JPY, BTC are left out.");
});

test("JSON warns of a book that does not balance, of mixed currencies and of an unfinished closing", async () => {
  const { uri, book, lines, db } = await open({ closing: true });
  await move(book, 100, { date: "2025-01-10", currency: "USD", fee_currency: "EUR" }).commit();
  for (const day of ["2025-02-01", "2025-03-01"]) await book.close(day);
  await db.collection("medici_closings").updateOne({ _id: /2"]$/ }, { $unset: { seal: 1, lines: 1 } });
  await lines.updateOne({ debit: 100 }, { $set: { debit: 40 } });
  const asJson = async (...command) => {
    const { stdout, stderr } = await run(uri, ...command, "--book", "Main", "--json");
    return [JSON.parse(stdout), stderr];
  };
  const mixed = expect.stringContaining("add all of them together");
  const warnings = [mixed, expect.stringContaining("does not balance")];
  for (const command of ["balance-sheet", "trial-balance"])
    expect(await asJson(command)).toMatchObject([[{ warnings }], mixed]);
  expect((await asJson("balance"))[1]).toEqual(mixed);
  expect((await asJson("balance", "--by", "fee_currency"))[1]).toEqual(mixed);
  expect((await asJson("balance", "--by", "meta.currency"))[1]).toBe("");
  const unfinished = expect.stringContaining("unfinished closing");
  expect(await asJson("closings")).toMatchObject([[{ lines: 2 }], unfinished]);
  expect((await asJson("verify"))[1]).toEqual(unfinished);
  expect((await run(uri, "balance-sheet", "--book", "Main", "--format", "csv")).stdout).toContain("types are assumed");
});
