// Terms, refunds and captures take their accounts, currencies and amounts from the definition.
import { expectError, expectType } from "tsd";
import { allocate, defineLedger, type HoldOf, isRepeat } from "typed-ledger";

declare const id: string;
const ledger = defineLedger({
  amounts: "string",
  currencies: { USD: 2, JPY: 0 },
  accounts: {
    "Wallets:*": { type: "liability", min: 0, max: { USD: 10_000, JPY: 1_500_000 }, atEveryDate: true },
    "Wallets:house": { type: "liability", min: { USD: -1000 } },
    Cash: { type: "asset", controlled: true },
  },
});
const book = new ledger.Book("Main");
expectError(defineLedger({ currencies: { USD: 2 }, accounts: { A: { type: "asset", max: { EUR: 1 } } } }));
expectError(defineLedger({ accounts: { A: { type: "asset", max: { USD: 1 } } } }));

await book.setAccount(`Wallets:${id}`, { min: { USD: "-500" }, max: null, status: "frozen" });
expectError(book.setAccount("Walets:1", { min: 0 }));
expectError(book.setAccount("Cash", { min: { EUR: 0 } }));
expectError(book.setAccount("Cash", { status: "blocked" }));
const terms = await book.account("Cash");
expectType<{ USD?: string; JPY?: string } | null>(terms.min);
expectType<"open" | "frozen" | "closed">(terms.status);
const plain = new (defineLedger({ accounts: { A: { type: "asset", min: 0 } } }).Book)("Main");
expectType<number | null>((await plain.account("A")).max);
expectError(plain.setAccount("A", { min: { USD: 0 } }));

const journal = await book.entry("").commit({ ignoreLimits: true });
expectType<typeof journal>(
  await book.refund(id, { amount: "1.50", reason: "Returned", date: "2026-01-01", ignoreLimits: true }),
);
expectType<typeof journal>(await book.void(id, null, { date: new Date() }));
expectError(book.refund(id, {}));
expectError(book.void(id, "", { amount: 1 }));
expectType<boolean>(isRepeat(journal));

expectType<HoldOf<typeof ledger>>(await book.entry("").hold({ expiresIn: 1000 }));
expectType<string>((await book.adjustHold(id, { amount: "2", expiresAt: null })).lines[0].debit);
expectType<"open" | "captured" | "released" | "expired" | undefined>((await book.findHold(id))?.status);
expectType<"open" | "captured" | "released">((await book.release(id)).status);
await book.capture(id, { amount: 1, final: false, idempotencyKey: "parcel-1" });
expectError(book.capture(id, { amount: 1, final: false }));

expectType<string[]>(allocate("3.10", [50, 45, 5], 2));
expectType<number[]>(allocate(3.1, [1, "2"], 2));
