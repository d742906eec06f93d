// Compares a book's periods, closing balances and valuations with what the real hledger makes of the same lines.
import { DateTime } from "luxon";
import { expect } from "vitest";
import { hledger } from "./programs.js";

const numberOf = (cell) => parseFloat(cell) || 0;
const nonZero = (pairs) => new Map(pairs.filter(([, amount]) => amount !== 0));

/** `lines` have a local `day`, an `account`, a `currency`, and a `net` that is credits minus debits. */
export function journalOf(lines) {
  return lines.map(({ day, account, net, currency }) => `${day}\n  (${account})  ${net} ${currency}`).join("\n");
}

function balancesOf(journal, ...args) {
  return hledger(journal, "balance", "--flat", "--no-total", ...args);
}

/** The ledger's fiscal year must start on 6 April. */
export async function expectPeriodsToMatch(book, journal, currency) {
  const rowsOf = (every) => book.balances({ currency }, { by: ["account"], every, cumulative: true });
  const weeks = await rowsOf("week");
  for (const [figure, flag] of [
    ["balance", "--change"],
    ["closing", "--historical"],
  ]) {
    const theirs = balancesOf(journal, "--weekly", flag, `cur:${currency}`).flatMap(({ account, total, ...columns }) =>
      // A column is headed by the week's first day, or for closing balances by its last.
      Object.entries(columns).map(([title, cell]) => [
        `${account} ${DateTime.fromISO(title.slice(0, 10)).toFormat("kkkk-'W'WW")}`,
        numberOf(cell),
      ]),
    );
    const ours = nonZero(weeks.map((row) => [`${row.key.account} ${row.period}`, Number(row[figure])]));
    expect(ours.size).toBeGreaterThan(10);
    expect(ours).toEqual(nonZero(theirs));
  }
  for (const [every, months] of [
    ["fiscalQuarter", 3],
    ["fiscalYear", 12],
  ]) {
    const rows = await rowsOf(every);
    for (const period of new Set(rows.map((row) => row.period))) {
      expect(period).toMatch(months === 12 ? /-04-06$/ : /-(01|04|07|10)-06$/);
      const end = `--end=${DateTime.fromISO(period).plus({ months }).toISODate()}`;
      for (const [figure, ...dates] of [
        ["balance", `--begin=${period}`, end],
        ["closing", end],
      ]) {
        const theirs = balancesOf(journal, `cur:${currency}`, ...dates).map(({ account, balance }) => [
          account,
          numberOf(balance),
        ]);
        const ours = rows.filter((row) => row.period === period).map((row) => [row.key.account, Number(row[figure])]);
        expect(nonZero(ours), `${every} ${period}`).toEqual(nonZero(theirs));
      }
    }
  }
}

/** A trial balance in euros, from one day up to the end of a year. */
export async function expectValuationToMatch(book, journal, rates, start_date, year) {
  const prices = Object.entries(rates).map(([code, rate]) => `P 2000-01-01 ${code} ${rate} EUR`);
  const priced = ["commodity 1000.00 EUR", ...prices, journal].join("\n");
  const { rows } = await book.trialBalance(
    { start_date, end_date: String(year) },
    { value: { currency: "EUR", rates }, opening: true },
  );
  const end = `--end=${year + 1}-01-01`;
  for (const [figure, ...dates] of [
    ["balance", `--begin=${start_date}`, end],
    ["opening", `--end=${start_date}`],
    ["closing", end],
  ]) {
    const theirs = balancesOf(priced, "--value=end,EUR", ...dates).map(({ account, balance }) => [
      account,
      numberOf(balance),
    ]);
    expect(theirs.length).toBeGreaterThan(2);
    expect(nonZero(rows.map((row) => [row.account, Number(row[figure])])), figure).toEqual(nonZero(theirs));
  }
}
