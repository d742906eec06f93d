// Weeks, fiscal periods, opening and closing balances, and valuations. Luxon and decimal.js work out what is expected.
import { Decimal } from "decimal.js";
import { DateTime } from "luxon";
import { defineLedger } from "typed-ledger";
import { expect, test } from "vitest";
import { tuning } from "../../src/storage/tuning.js";
import { expectPeriodsToMatch, expectValuationToMatch, journalOf } from "../support/hledger-periods.js";
import { errorOf, move, open, override, randomFrom, SEED, times } from "../support/ledger.js";
import { hledger } from "../support/programs.js";

const ZONE = "America/New_York";
const PLACES = { USD: 2, EUR: 2, JPY: 0 };
const TYPES = { "Assets:Bank": "asset", "Assets:Till": "asset", Loans: "liability", Sales: "income", Rent: "expense" };
const definition = {
  amounts: "string",
  currencies: PLACES,
  timeZone: ZONE,
  fiscalYearStart: "04-06",
  journal: { invoice: Number },
  accounts: Object.fromEntries(Object.entries(TYPES).map(([account, type]) => [account, { type }])),
};
const Exact = Decimal.clone({ precision: 60, rounding: Decimal.ROUND_HALF_EVEN });
const sumOf = (lines) => lines.reduce((sum, { net }) => sum.plus(net), new Exact(0));
const shown = (amount, places = 2) =>
  amount
    .toDecimalPlaces(places)
    .plus(0)
    .toFixed(places)
    .replace(/^-(?=[0.]+$)/, "");

/** Entries at and just before local midnights, around the turns of years and of fiscal periods. */
async function generated() {
  const ledger = await open(definition);
  const random = randomFrom(SEED);
  const pick = (list) => list[random(list.length)];
  const lines = [];
  await times(120, (index) => {
    const day = DateTime.fromISO(
      pick(["2024-12-30", "2025-01-06", "2025-04-06", "2025-07-06", "2026-01-01", "2026-04-06"]),
      { zone: ZONE },
    );
    const date = day.plus({ days: random(3) - 1, milliseconds: -random(2) });
    const [from, to, currency] = [pick(Object.keys(TYPES)), pick(Object.keys(TYPES)), pick(Object.keys(PLACES))];
    const amount = new Exact(1 + random(99_999)).div(10 ** PLACES[currency]);
    const invoice = index % 3 || null;
    lines.push(
      { account: from, net: amount.neg(), date, currency, invoice },
      { account: to, net: amount, date, currency, invoice },
    );
    const entry = move(ledger.book, amount.toFixed(), { from, to, currency, date: date.toJSDate() });
    return entry.set(invoice ? { invoice } : {}).commit();
  });
  await ledger.book.rebuild();
  return { book: ledger.book, lines };
}

function fiscalStart(date, months) {
  let start = DateTime.fromISO("2023-04-06", { zone: ZONE });
  while (start.plus({ months }) <= date) start = start.plus({ months });
  return start.toISODate();
}

const NAMES = {
  week: (date) => date.toFormat("kkkk-'W'WW"),
  fiscalQuarter: (date) => fiscalStart(date, 3),
  fiscalYear: (date) => fiscalStart(date, 12),
};

test("weeks and fiscal periods have their names, and dates that ask for the same sum", async () => {
  const { book, lines } = await generated();
  const query = { account: "Sales", currency: "USD", start_date: "2025-01-01" };
  const own = lines.filter(
    ({ account, currency, date }) => account === "Sales" && currency === "USD" && date.year >= 2025,
  );
  for (const [every, nameOf] of Object.entries(NAMES)) {
    const rows = await book.balances(query, { every });
    const names = [...new Set(own.map(({ date }) => nameOf(date)))].sort();
    expect(rows.map(({ period, balance }) => [period, balance])).toEqual(
      names.map((name) => [name, shown(sumOf(own.filter(({ date }) => nameOf(date) === name)))]),
    );
    for (const { start_date, end_date, balance, notes } of rows)
      expect(await book.balance({ ...query, start_date, end_date })).toEqual({ balance, notes });
  }
});

test("cumulative rows have every key in every period, with its closing balance", async () => {
  const { book, lines } = await generated();
  const query = { account: "Assets", currency: "EUR", start_date: "2025-05", end_date: "2025-09" };
  const rows = await book.balances(query, { by: ["account", "_journal.invoice"], every: "month", cumulative: true });
  const own = lines.filter(
    ({ account, currency, date }) => account.startsWith("Assets") && currency === "EUR" && date.toISODate() < "2025-10",
  );
  const keys = new Set(own.map(({ account, invoice }) => `${account} ${invoice}`));
  expect([keys.size > 2, rows.length]).toEqual([true, 5 * keys.size]);
  for (const { key, period, balance, closing } of rows) {
    const ofKey = own.filter(({ account, invoice }) => account === key.account && invoice === key["_journal.invoice"]);
    const upTo = ofKey.filter(({ date }) => date.toFormat("yyyy-MM") <= period);
    const within = upTo.filter(({ date }) => date.toFormat("yyyy-MM") === period);
    expect([balance, closing]).toEqual([shown(sumOf(within)), shown(sumOf(upTo))]);
  }
  const periodsOf = async (dates) =>
    (await book.balances({ currency: "EUR", ...dates }, { every: "year", cumulative: true })).map(
      ({ period }) => period,
    );
  expect([await periodsOf({}), await periodsOf({ start_date: "2030" }), await periodsOf({ end_date: "2020" })]).toEqual(
    [["2024", "2025", "2026"], ["2030"], []],
  );
  const endless = book.balances(
    { currency: "EUR", end_date: "9999" },
    { by: ["account"], every: "month", cumulative: true },
  );
  expect((await errorOf(endless)).message).toContain("200000 rows");
});

test("a trial balance with opening has the accounts that did not move", async () => {
  const { book } = await open();
  await move(book, 5, { date: "2025-01-10", to: "Equity" }).commit();
  await move(book, 2, { date: "2025-02-10" }).commit();
  expect(await book.trialBalance({ start_date: new Date("2025-02-01") }, { opening: true, depth: 1 })).toEqual({
    rows: [
      { account: "Assets", debit: 2, credit: 0, balance: -2, opening: -5, closing: -7 },
      { account: "Equity", debit: 0, credit: 0, balance: 0, opening: 5, closing: 5 },
      { account: "Income", debit: 0, credit: 2, balance: 2, opening: 0, closing: 2 },
    ],
    debit: 2,
    credit: 2,
  });
});

test("a valuation rounds each account once, and its totals are sums of those", async () => {
  const { book, lines } = await generated();
  const rates = { USD: "0.925", JPY: 0.00615, EUR: 1 };
  const value = { currency: "EUR", rates };
  const worth = (account, end) =>
    sumOf(
      lines
        .filter((line) => line.account === account && line.date.toISODate() <= end)
        .map(({ net, currency }) => ({ net: net.times(rates[currency]) })),
    ).toDecimalPlaces(2);
  const end = "2026-04-05";
  const earningsAt = (day) => worth("Sales", day).plus(worth("Rent", day));
  const assets = worth("Assets:Bank", end).plus(worth("Assets:Till", end)).neg();

  const sheet = await book.balanceSheet({ end_date: end }, { value });
  expect([sheet.assets.total, sheet.rounding]).toEqual([
    shown(assets),
    shown(assets.minus(worth("Loans", end)).minus(earningsAt(end))),
  ]);
  const retained = earningsAt("2025-04-05");
  expect(sheet.equity).toMatchObject({ retained: shown(retained), current: shown(earningsAt(end).minus(retained)) });
  expect((await book.incomeStatement({ end_date: end }, { value })).netIncome).toBe(shown(earningsAt(end)));
  const trial = await book.trialBalance({ start_date: "2025-06", end_date: end }, { value, opening: true, depth: 1 });
  expect([trial.rows[0].closing, trial.rounding]).toEqual([
    shown(assets.neg()),
    shown(new Exact(trial.debit).minus(trial.credit)),
  ]);

  for (const [query, given, named] of [
    [{}, { currency: "EUR", rates: { USD: 1 } }, "JPY"],
    [{}, { currency: "EUR", rates: { ...rates, USD: "-1" } }, "-1"],
    [{}, { currency: "EUR", rates: { ...rates, EUR: 2 } }, "EUR"],
    [{}, { currency: "GBP", rates }, "GBP"],
    [{ currency: "USD" }, value, "USD"],
  ])
    expect((await errorOf(book.balanceSheet(query, { value: given }))).message).toContain(named);
});

test(
  "weeks, fiscal periods, closing balances and a valuation of three currencies match hledger's",
  { tags: "long" },
  async ({ skip }) => {
    skip(!hledger.isInstalled, "hledger is not installed");
    const { book, lines } = await generated();
    const journal = journalOf(lines.map((line) => ({ ...line, day: line.date.toISODate(), net: line.net.toFixed() })));
    for (const currency of Object.keys(PLACES)) await expectPeriodsToMatch(book, journal, currency);
    await expectValuationToMatch(book, journal, { USD: "0.925", JPY: "0.00615" }, "2025-01-06", 2025);
  },
);

test("a report at a depth equals the sums of the whole report, where large parents are read as one total", async () => {
  override(tuning, { manySubAccounts: 3 });
  const accounts = {
    Bank: { type: "asset" },
    Wallets: { type: "liability" },
    "Wallets:*": { type: "liability" },
    "Wallets:*:Debt": { type: "asset" },
    "Shops:*": { type: "income" },
  };
  const { book, Book } = await open({ accounts, timeZone: ZONE });
  const random = randomFrom(SEED);
  const fill = () =>
    times(60, (index) => {
      const to = [`Wallets:${random(20)}`, `Wallets:${random(20)}:Debt`, `Shops:${random(20)}`, "Wallets"][index % 4];
      return move(book, 1 + random(99), { from: "Bank", to, date: Date.UTC(2025, random(4), 1, random(9)) }).commit();
    });
  const [first] = await fill();
  await book.rebuild();
  await Promise.all([fill(), first.void()]);
  const scanning = new Book("Main", { balanceSnapshotSec: 0 });
  for (const query of [{}, { start_date: "2025-02", end_date: "2025-03" }, { excludeVoided: true }])
    for (const depth of [1, 2])
      for (const [report, options] of [
        ["trialBalance", { opening: true }],
        ["balances", { by: ["account"], every: "month" }],
      ])
        expect(await book[report](query, { depth, ...options })).toEqual(
          await scanning[report](query, { depth, ...options }),
        );
});

test("a tie goes to the even neighbour", async () => {
  const { book } = await open({ currencies: { USD: 2, JPY: 0 } });
  for (const [to, amount] of [
    ["A", 0.1],
    ["A", 0.2],
    ["A", 0.2],
    ["B", 1.5],
    ["C", -2.5],
  ])
    await move(book, amount, { to, from: "Z", currency: "USD" }).commit();
  const { rows } = await book.trialBalance({}, { value: { currency: "JPY", rates: { USD: 1 } } });
  expect(rows.map(({ balance }) => balance)).toEqual([0, 2, -2, 0]);
});

test("bad fiscal years and options are refused by name", async () => {
  for (const fiscalYearStart of ["4-6", "02-29", "13-01", 406])
    expect((await errorOf(() => defineLedger({ fiscalYearStart }))).message).toContain(String(fiscalYearStart));
  const { book } = await open();
  for (const [options, named] of [
    [{ every: "fiscalYear" }, "fiscalYearStart"],
    [{ cumulative: true }, "every"],
    [{ by: ["_journal.invoice"] }, "invoice"],
  ])
    expect((await errorOf(book.balances({}, options))).message).toContain(named);
});

test("opening and closing balances refuse a start_tx_id, which would leave lines out of them", async () => {
  const { book } = await open();
  const query = { start_date: new Date(), start_tx_id: (await move(book).commit())._transactions[0] };
  await expect(book.trialBalance(query, { opening: true })).rejects.toThrow("start_tx_id");
  await expect(book.balances(query, { every: "day", cumulative: true })).rejects.toThrow("start_tx_id");
});
