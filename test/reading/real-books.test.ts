/** @module-tag long */
import { expect, test } from "vitest";
import { open } from "../support/ledger.js";
import { expectPeriodsToMatch, expectValuationToMatch, journalOf } from "../support/hledger-periods.js";
import { hledger } from "../support/programs.js";
import { readBook, REAL_BOOKS, replay } from "../support/real-books.js";

const TYPES = { Assets: "asset", Liabilities: "liability", Equity: "equity", Income: "income", Expenses: "expense" };
const negated = (text) => (text.startsWith("-") ? text.slice(1) : Number(text) === 0 ? text : `-${text}`);

test.for(REAL_BOOKS)("every balance of %s matches hledger, from lines and from totals", async (name, context) => {
  const { entries, figures } = readBook(name, context);
  const { book, Book } = await open({}, { book: { maxAccountPath: 4 } });
  await replay(book, entries);
  await book.rebuild();
  for (const reader of [book, new Book("Main", { balanceSnapshotSec: 0 })]) {
    for (const { query, balances } of figures) {
      for (const [account, { USD }] of Object.entries(balances)) {
        expect((await reader.balance({ account, ...query })).balance, `${account} ${query.start_date}`).toBe(
          Number(negated(USD)),
        );
      }
    }
  }
  expect(await book.verify()).toMatchObject({ ok: true, journals: entries.length });
});

test.for(REAL_BOOKS)("the reports on %s match hledger", async (name, context) => {
  const { entries, figures } = readBook(name, context);
  const accounts = Object.fromEntries(
    Object.keys(figures[0].balances).map((account) => [account, { type: TYPES[account.split(":")[0]] }]),
  );
  const { book } = await open({ amounts: "string", currencies: { USD: 2 }, accounts });
  await replay(book, entries, true);
  await book.rebuild();
  for (const { query: dates, balances } of figures) {
    const query = { ...dates, currency: "USD" };
    const [sheet, income] = [await book.balanceSheet(query), await book.incomeStatement(query)];
    const reported = new Map();
    const collect = (nodes, onDebitSide) =>
      nodes.forEach(({ account, balance, children }) => {
        reported.set(account, onDebitSide ? balance : negated(balance));
        collect(children, onDebitSide);
      });
    collect([...sheet.assets.accounts, ...income.expenses.accounts], true);
    collect([...sheet.liabilities.accounts, ...sheet.equity.accounts, ...income.income.accounts], false);
    // hledger's figures are a period's movements, and a balance sheet has everything up to the period's end.
    const isComparable = (account) => !dates.start_date || ["income", "expense"].includes(accounts[account].type);
    for (const [account, { USD }] of Object.entries(balances))
      if (isComparable(account)) expect(reported.get(account) ?? "0.00", account).toBe(USD);
    expect(sheet).toEqual(await book.balanceSheet({ ...query, start_date: undefined }));
    expect(Number(sheet.assets.total)).toBeCloseTo(Number(sheet.liabilities.total) + Number(sheet.equity.total), 6);

    const trial = await book.trialBalance(query, { depth: 1 });
    expect(trial.debit).toBe(trial.credit);
    for (const { account, balance } of trial.rows) {
      expect(negated(balance)).toBe(balances[account].USD);
      const { opening, closing } = await book.statement({ ...query, account });
      expect(Number(closing) - Number(opening)).toBeCloseTo(Number(balance), 6);
    }
  }
});

test.for(REAL_BOOKS)("the weeks, fiscal periods and valuation of %s match hledger", async (name, context) => {
  context.skip(!hledger.isInstalled, "hledger is not installed");
  const { entries } = readBook(name, context);
  const definition = {
    amounts: "string",
    currencies: { USD: 2, EUR: 2 },
    timeZone: "America/Los_Angeles",
    fiscalYearStart: "04-06",
  };
  const { book } = await open(definition, { book: { maxAccountPath: 4 } });
  await replay(book, entries, true);
  await book.rebuild();
  const lines = entries.flatMap(({ date, lines }) =>
    lines.map((line) => ({ ...line, day: date, net: negated(line.amount) })),
  );
  await expectPeriodsToMatch(book, journalOf(lines), "USD");
  const { date } = entries[entries.length >> 1];
  await expectValuationToMatch(book, journalOf(lines), { USD: "0.9137" }, date, Number(date.slice(0, 4)));
});
