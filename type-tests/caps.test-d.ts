// Caps are typed from the chart.
import { expectAssignable, expectError, expectType } from "tsd";
import { type AccountOf, defineLedger, isLedgerError, type TermsInput } from "typed-ledger";

type Use<Amount> = { cap: Amount; used: Amount; left: Amount };
declare const id: string;

const { Book, accountName } = defineLedger({
  accounts: {
    Bank: { type: "asset" },
    Till: { type: "asset", caps: { week: 5 } },
    "Wallets:*": { type: "liability", mustOpen: true, caps: { day: 100, month: "1000", year: null } },
    "Wallets:*:Savings": { type: "liability" },
    "Cards:*": { type: "liability", caps: { day: 100, week: 200 } },
    "Cards:gold": { type: "liability", caps: { day: 500 } },
    "Staff:*": { type: "liability", caps: { day: 100 } },
    "Staff:boss": { type: "liability" },
    "Guests:*": { type: "liability" },
    "Guests:new": { type: "liability", caps: { day: 1 } },
  },
});
const book = new Book("Main");
type Plain = { posted: number; held: number; available: number };
type Wallet = { day: Use<number>; month: Use<number> } & { year?: Use<number> };

const { caps } = await book.available({ account: "Wallets:42" });
expectAssignable<Wallet>(caps);
expectType<number>(caps.day.left);
expectType<Use<number> | undefined>(caps.year);
expectError(caps.week);
expectType<typeof caps>((await book.available({ account: accountName("Wallets:*", id) })).caps);
expectType<typeof caps>((await book.available({ account: `Wallets:${id}` })).caps);
expectType<{ week: Use<number> }>((await book.available({ account: "Till" })).caps);
expectType<Plain>(await book.available({ account: "Bank" }));
expectType<Plain>(await book.available({ account: "Wallets" }));
expectType<Plain>(await book.available({ account: "Wallets:42:Savings" }));
expectType<Plain>(await book.available({ account: "Staff:boss" }));
expectError(book.available({ account: "Walets:42" }));

// Where several rules may apply, only what they share is certain.
expectType<{ day: Use<number> }>((await book.available({ account: "Cards:gold" })).caps);
expectType<Use<number>>((await book.available({ account: "Cards:7" })).caps.week);
expectType<{ day: Use<number>; week?: Use<number> }>((await book.available({ account: `Cards:${id}` })).caps);
expectType<{ day: Use<number> } | undefined>((await book.available({ account: `Staff:${id}` })).caps);
expectType<{ day: Use<number> } | undefined>((await book.available({ account: `Guests:${id}` })).caps);
declare const account: AccountOf<typeof Book>;
expectType<Use<number> | undefined>((await book.available({ account })).caps?.week);

await book.setAccount("Wallets:42", { caps: { day: 50, month: null }, status: "open" });
await book.setAccount(["Wallets", 42], { caps: { year: 50 } });
await book.setAccount(`Cards:${id}`, { caps: { week: 50 } });
declare const terms: TermsInput<never>;
await book.setAccount("Bank", terms);
expectError(book.setAccount("Wallets:42", { caps: { week: 50 } }));
expectError(book.setAccount("Bank", { caps: { day: 50 } }));
expectError(book.setAccount("Wallets:42", { caps: { fortnight: 50 } }));
expectError(book.setAccount("Wallets:42", { caps: { day: { USD: 50 } } }));
expectType<number | null | undefined>((await book.account("Wallets:42")).caps?.day);
expectError(defineLedger({ accounts: { A: { type: "asset", caps: { day: 1, quarter: 2 } } } }));
expectError(defineLedger({ accounts: { A: { type: "asset", mustOpen: "yes" } } }));

const currencies = { USD: 2, JPY: 0 };
const byCurrency = { day: { USD: "100", JPY: "15000" }, month: { USD: "1000", JPY: null } };
const exact = new (defineLedger({
  amounts: "string",
  currencies,
  accounts: { Card: { type: "liability", caps: byCurrency } },
}).Book)("Main");
expectType<{ day: Use<string>; month?: Use<string> }>(
  (await exact.available({ account: "Card", currency: "USD" })).caps,
);
expectError(exact.setAccount("Card", { caps: { day: { EUR: 5 } } }));
expectError(defineLedger({ currencies, accounts: { A: { type: "asset", caps: { day: { USD: 1, EUR: 1 } } } } }));

declare const loaded: Record<string, number>;
const vague = defineLedger({
  currencies: loaded,
  accounts: { Card: { type: "liability", caps: { day: { USD: 1 } } } },
});
expectType<{ day?: Use<number> }>((await new vague.Book("Main").available({ account: "Card", currency: "EUR" })).caps);

declare const error: unknown;
if (isLedgerError(error) && error.name === "CapExceededError")
  expectType<"day" | "week" | "month" | "year">(error.period);
