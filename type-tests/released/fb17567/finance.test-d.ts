// The results of reports have the keys that their options and the definition give them.
import { expectError, expectType } from "tsd";
import { defineLedger } from "typed-ledger";

const accounts = { Bank: { type: "asset" }, Sales: { type: "income" } } as const;
const ledger = defineLedger({
  amounts: "string",
  currencies: { USD: 2, EUR: 2 },
  journal: { charge: String },
  accounts,
  fiscalYearStart: "04-06",
});
const book = new ledger.Book("Main");
const plain = new (defineLedger({ accounts }).Book)("Main");
const usd = { currency: "USD" } as const;
const value = { currency: "EUR", rates: { USD: "0.92" } } as const;

const [week] = await book.balances(usd, { by: ["_journal.charge"], every: "week", cumulative: true });
expectType<[string | null, Date, string]>([week!.key["_journal.charge"], week!.start_date, week!.closing]);
const [month] = await book.balances(usd, { every: "month" });
expectError(month!.closing);
expectError(month!.start_date);
expectError(book.balances(usd, { cumulative: true }));

expectType<string>((await book.trialBalance(usd, { opening: true })).rows[0]!.opening);
expectType<string>((await book.trialBalance({}, { value })).rounding);
expectType<string>((await book.balanceSheet({ end_date: "2026" }, { value })).rounding);
expectType<string>((await book.incomeStatement({}, { value })).netIncome);
expectType<string>((await book.balanceSheet(usd)).equity.retained);
expectError((await plain.balanceSheet()).equity.retained);
expectError((await book.trialBalance(usd)).rounding);
expectError(book.balanceSheet(usd, { value }));
expectError(book.balanceSheet({}, { value: { currency: "GBP", rates: {} } }));

const { differences } = await book.reconcile({ account: "Bank", ...usd }, [{ reference: "a", amount: 1 }], {
  by: "_journal.charge",
});
expectType<string | null>(differences[0]!.ours);
expectError(book.reconcile(usd, [], { by: "_journal.charge" }));
expectError(book.reconcile({ account: "Bank", ...usd }, [{ reference: "a" }], { by: "_journal.charge" }));
