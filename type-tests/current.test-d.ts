// What holds for this version alone. The tests in `released` hold for every later version too.
import { expectError, expectType } from "tsd";
import { defineLedger, isLedgerError } from "typed-ledger";

const book = new (defineLedger().Book)("Main");
expectError(book.balances({}, { every: "fortnight" }));

const signal = AbortSignal.timeout(5000);
const { commitAll } = defineLedger({ maxWaiting: 10_000 });
expectError(defineLedger({ maxWaiting: "many" }));
await book.entry("Sale").commit({ signal });
await book.entry("Sale").hold({ signal });
await commitAll([book.entry("Sale")], { signal });
await book.capture("id", { signal });
await book.adjustHold("id", { amount: 1, signal, idempotencyKey: "increment" });
await book.release("id", { signal });
await book.void("id", "Typo", { signal });
await book.refund("id", { all: true, signal });
expectError(book.entry("Sale").commit({ signal: 5000 }));

declare const error: unknown;
if (isLedgerError(error) && error.name === "LedgerBusyError") expectType<number>(error.maxWaiting);

await book.verify({ except: ["limit-exceeded"] });
expectError(book.verify({ except: ["overdrawn"] }));

await book.statement({}, { order: "desc", limit: 20 });
expectError(book.statement({}, { order: "newest" }));

defineLedger({ currencies: { EUR: 2, GBP: 2 }, accounts: { A: { type: "asset", min: { EUR: 0, GBP: null } } } });

const cards = new (defineLedger({ accounts: { Fees: { type: "income" }, "Wallets:*": { type: "liability" } } }).Book)(
  "Main",
);
await cards.capture("id", { amount: 58, exceed: true, late: true, date: "2026-01-02", idempotencyKey: "clearing" });
await cards.capture("id", { lines: [{ account: "Wallets:1", amount: 1 }], final: false, idempotencyKey: "part" });
expectError(cards.capture("id", { lines: [{ account: "Feez", amount: 1 }] }));
declare const passedOn: NonNullable<Parameters<typeof cards.capture>[1]>;
await cards.capture("id", { ...passedOn, final: false, idempotencyKey: "part" });

const chargeback = await cards.entry("Chargeback").commit({ ignoreLimits: ["min", "caps"] });
expectType<("min" | "max" | "frozen" | "caps")[] | undefined>(chargeback._ignored);
expectType<typeof chargeback._ignored>((await cards.entry("Fuel").hold({ ignoreLimits: ["frozen"] }))._ignored);
await cards.adjustHold("id", { amount: 5, ignoreLimits: true });
expectError(cards.entry("Chargeback").commit({ ignoreLimits: ["closed"] }));
expectError(cards.release("id", { ignoreLimits: true }));
const withOwn = new (defineLedger({ journal: { _ignored: { type: Boolean, required: true } } }).Book)("Main");
expectType<boolean | undefined>((await withOwn.journal("id"))?._ignored);

if (isLedgerError(error)) expectType<number | undefined>(error.index);
