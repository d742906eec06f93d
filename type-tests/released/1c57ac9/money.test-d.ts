// `amounts`, `currencies` and `accounts`: each alone, and all together.
import { expectError, expectType } from "tsd";
import { defineLedger, type RowOf } from "typed-ledger";

declare const id: string;
const accounts = {
  "Assets:Cash": { type: "asset" },
  "Liabilities:Wallets:*": { type: "liability", min: 0 },
  "Income:Fees": { type: "income" },
} as const;

const text = new (defineLedger({ amounts: "string" }).Book)("Main");
const hold = await text.entry("").debit("Any", "1").credit("Thing", 1).hold();
expectType<string>(hold.lines[0].debit);
expectType<string>((await text.balance({})).balance);
expectType<string>((await text.ledger({})).results[0].credit);
expectType<string>((await text.page({}, { limit: 1 })).results[0].debit);
expectType<string | undefined>((await text.journal(id))?.lines[0].debit);
expectType<{ posted: string; held: string; available: string }>(await text.available({ account: "Any" }));
expectType<string>((await text.statement({})).opening);
expectType<string>((await text.statement({})).lines[0].balance);
expectType<string>((await text.trialBalance()).rows[0].balance);
expectType<string>((await text.balanceSheet()).equity.earnings);
expectType<string>((await text.incomeStatement()).income.accounts[0].children[0].balance);
expectError(defineLedger({ amounts: "bigint" }));

const priced = new (defineLedger({ currencies: { USD: 2, JPY: 0 } }).Book)("Main");
priced.entry("").debit("Any", 1, { currency: "USD" });
expectType<number>((await priced.balance({ currency: "JPY" })).balance);
expectType<"USD" | "JPY">((await priced.ledger({})).results[0].currency);
await priced.trialBalance({ currency: "USD" });
await priced.listHolds({ currency: "USD" });
expectError(priced.entry("").debit("Any", 1));
expectError(priced.entry("").debit("Any", 1, { currency: "EUR" }));
expectError(priced.balance({ account: "Any" }));
expectError(priced.ledger({ currency: "EUR" }));
expectError(priced.statement({ account: "Any" }));
expectError(priced.available({ account: "Any" }));
expectError(priced.trialBalance({}));
// @ts-expect-error A report with no query names no currency.
await priced.trialBalance();
// @ts-expect-error The same.
await priced.balanceSheet();

const charted = new (defineLedger({ accounts }).Book)("Main");
charted
  .entry("")
  .debit("Assets:Cash", 1)
  .credit(`Liabilities:Wallets:${id}`, 1)
  .credit(["Liabilities", "Wallets", id], 0);
await charted.balance({ account: ["Liabilities", "Liabilities:Wallets", `Liabilities:Wallets:${id}`] });
expectError(charted.entry("").debit("Assets:Csah", 1));
expectError(charted.entry("").debit(["Assets", "Csah"], 1));
expectError(charted.entry("").debit("Assets", 1));
expectError(charted.entry("").debit(id, 1));
expectError(charted.balance({ account: "Asets" }));
expectError(charted.available({ account: "Asets" }));
expectError(defineLedger({ accounts: { Assets: { type: "aset" } } }));
expectError(defineLedger({ accounts: { Assets: { type: "asset", minimum: 0 } } }));

const all = defineLedger({
  amounts: "string",
  currencies: { USD: 2 },
  accounts,
  transaction: { note: String },
}).setJournalSchema({ invoice: String });
const book = new all.Book("Main");
book.entry("").set({ invoice: "1" }).debit(`Liabilities:Wallets:${id}`, "60.00", { currency: "USD", note: "a" });
expectType<string>((await book.available({ account: `Liabilities:Wallets:${id}`, currency: "USD" })).held);
expectError(book.entry("").debit("Assets:Csah", "1", { currency: "USD" }));
expectError(book.entry("").debit("Assets:Cash", "1", { note: "a" }));

// A ledger that uses none of them has no trace of any.
const none = defineLedger();
expectType<never>({} as Extract<keyof RowOf<typeof none>, "currency">);
expectType<number>(({} as RowOf<typeof none>).credit);
