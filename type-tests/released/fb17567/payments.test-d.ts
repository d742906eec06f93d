// Refunds, captures, pages of holds, draws and drains are typed from the definition.
import type { Types } from "mongoose";
import { expectError, expectType } from "tsd";
import { Book, defineLedger, type RefundOptions } from "typed-ledger";
import { z } from "zod";

const ledger = defineLedger({
  amounts: "string",
  currencies: { USD: 2 },
  transaction: { actor: { type: String, enum: ["buyer", "support"], required: true } },
  journal: { order: { type: String, required: true }, ticket: Number },
  meta: z.object({ note: z.string().optional() }),
  accounts: { Bank: { type: "asset" }, Sales: { type: "income" }, "Wallets:*": { type: "liability", min: 0 } },
});
const book = new ledger.Book("Main");
declare const id: Types.ObjectId;
declare const released: RefundOptions;

await book.refund(id, released);
await book.refund(id, { amount: "40", of: "Bank", set: { ticket: 7 }, extras: { actor: "support", note: "Late" } });
await book.refund(id, {
  lines: [
    { account: ["Wallets", 7], amount: 30 },
    { _id: id, amount: "30" },
  ],
});
await book.refund(id, { all: true, reason: "Returned" });
await book.refund(id, { lines: (await book.refundable(id)).lines });
expectType<string>((await book.refundable(id)).amount);
const misspelt = { amount: 1, of: "Bnak" } as const;
expectError(book.refund(id, misspelt));
expectType<number | string>(({} as Parameters<typeof book.refund>[1]).amount);
expectError(book.refund(id, {}));
expectError(book.refund(id, { amount: 1, all: true }));
expectError(book.refund(id, { all: true, of: "Bank" }));
expectError(book.refund(id, { amount: 1, of: "Bnak" }));
expectError(book.refund(id, { lines: [{ account: "Bnak", amount: 1 }] }));
expectError(book.refund(id, { amount: 1, places: 2 }));
expectError(book.refund(id, { all: true, extras: { currency: "USD" } }));
expectError(book.refund(id, { all: true, extras: { actor: "robot" } }));
expectError(book.void(id, "Typo", { extras: { noet: "x" } }));
expectError(book.capture(id, { set: { tiket: 1 } }));
expectError(book.adjustHold(id, { amount: 1, of: "Bnak" }));
await book.void(id, "Typo", { set: { ticket: 1 } });
await book.capture(id, { amount: 1, of: "Sales", extras: { actor: "support" }, final: false, idempotencyKey: "a" });
await new Book("Plain").refund(id, { amount: 1, of: "Any", places: 2, extras: { anything: 1 } });

const { results } = await book.holds(
  { account: "Wallets", actor: "buyer", _journal: { order: "A" } },
  { limit: 5, status: "expired" },
);
expectType<[string, Types.ObjectId[], Date]>([results[0]!.journal.order, results[0]!.captures, results[0]!.createdAt]);
expectError(book.holds({ actor: "robot" }, { limit: 5 }));
expectError(book.holds({}, { limit: 5, status: "closed" }));

const extras = { currency: "USD", actor: "buyer" } as const;
await book
  .entry("")
  .draw(["Wallets:1", ["Wallets", 2]], "30", extras)
  .drain("Wallets:3", "Bank", extras)
  .commit();
expectError(book.entry("").draw(["Walets:1"], "30", extras));
expectError(book.entry("").draw(["Wallets:1"], "30"));
expectError(book.entry("").draw(["Wallets:1"], "30", { ...extras, currency: "EUR" }));
expectError(book.entry("").drain("Wallets:1", "Bnak", extras));
expectError(book.entry("").drain("Wallets:1", "Bank"));
