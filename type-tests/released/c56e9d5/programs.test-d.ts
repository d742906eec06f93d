// What apps write: arguments that depend on a condition, accounts from rows, and Mongoose's and zod's rarer kinds.
import { model, Schema, type Types } from "mongoose";
import { expectAssignable, expectError, expectNotAssignable, expectType } from "tsd";
import type { AccountOf, BookOf, CurrencyOf, EntryOf, ExtrasOf, HoldOf, ITransaction, Json, RowOf } from "typed-ledger";
import { Book as MediciBook, defineLedger } from "typed-ledger";
import { z } from "zod";

declare const on: boolean;
declare const id: Types.ObjectId;
const Person = model("Person", new Schema({ name: { type: String, required: true } }));
const shop = defineLedger({
  transaction: { channel: { type: String, enum: ["web", "pos"], required: true }, level: Number } as const,
  journal: { invoice: { type: String, required: true }, paid: { type: Boolean, default: false } } as const,
  meta: z.object({ client: z.string().optional() }),
  accounts: { Cash: { type: "asset" }, "Wallets:*": { type: "liability" } },
});
const book = new shop.Book("Main");
const entry = book.entry("Sale");

// Arguments of one shape or another.
await book.balance(on ? { account: "Cash" } : {});
await book.ledger(on ? { channel: "web", perPage: "10" } : { client: "a", end_date: undefined });
await book.trialBalance(on ? { account: "Cash" } : undefined);
await book.balance({ ...(on && { level: 1 }), ...(on ? { client: "a" } : {}) });
entry.debit("Cash", 1, on ? { channel: "web", level: 1 } : { channel: "pos", client: "a" });
for (const extras of [
  { channel: "web", level: 1 },
  { channel: "pos", client: "a" },
] as const)
  entry.debit("Cash", 1, extras);
expectError(book.balance(on ? { acount: "Cash" } : {}));
expectError(book.balance(on ? { account: "Cash" } : { clinet: "a" }));
expectError(entry.debit("Cash", 1, on ? { channel: "web" } : { channel: "pos", clinet: "a" }));
expectError(entry.debit("Cash", 1, on ? { channel: "web" } : { client: "a" }));
const byChannel = <Channel extends "web" | "pos">(channel: Channel) => [
  book.balance({ channel }),
  entry.debit("Cash", 1, { channel }),
];
const chained = <Entry extends EntryOf<typeof shop>>(each: Entry): Entry => each.debit("Cash", 1, { channel: "web" });
entry.debit<{ client: string }>("Cash", 1, { channel: "web", level: 2, client: "a" });
const query: Parameters<typeof book.balance>[0] = { account: "Cash" };

// Helper types, and accounts that are only text.
expectType<BookOf<typeof shop>>(book);
expectType<EntryOf<typeof shop.Book>>(entry);
expectType<HoldOf<typeof book>>(await entry.hold());
expectType<"Cash" | `Wallets:${string}`>({} as AccountOf<typeof shop>);
const priced = defineLedger({ currencies: { USD: 2, JPY: 0 } });
expectType<"USD" | "JPY">({} as CurrencyOf<typeof priced>);
const [row] = (await book.ledger({})).results;
expectError(entry.debit(row.accounts, 1, { channel: "web" }));
if (shop.isAccount(row.accounts))
  await entry.debit(row.accounts, 1, { channel: "web" }).book.balance({ account: row.accounts });
entry.debit(["Wallets", 7], 1, { channel: "web", memo: null }).credit(["Wallets", id], 1, { channel: "web" });

// Journals, and queries from text.
await book.balance({ _journal: { invoice: { $in: ["A-1"] }, paid: true } });
await book.balance({ _journal: { $in: [id] } });
expectError(book.balance({ _journal: { invoice: 1 } }));
expectError(book.balance({ _journal: { invoce: "A-1" } }));
const [found] = (await book.journals({ invoice: "A-1", voided: false, memo: /a/ }, { limit: 1 })).results;
expectType<[string, "web" | "pos"]>([found.invoice, found.lines[0].channel]);
expectError(book.journals({ channel: "web" }, { limit: 1 }));
const parsed = await book.parseQuery(new URLSearchParams());
await Promise.all([
  book.balance(parsed),
  book.page(parsed, { limit: 1 }),
  shop.models.Transaction.find(await book.filter(parsed)),
]);
expectType<string | undefined>(entry.journal.invoice);
expectType<boolean>(entry.journal.paid);

// Programs written for Medici's types.
interface Line extends ITransaction {
  currency: string;
  pending: boolean;
}
const medici = new MediciBook<Line>("Main");
const wallet = (more: object = {}) => {
  const params = { account: "A", currency: "BTC", hash: "x", ...more };
  return medici.balance(params);
};
const unknownKeys = { hash: "x", ...(on ? { type: "fee" } : {}) };
await medici.balance(unknownKeys);
await medici.balance({ ...unknownKeys, end_date: on ? new Date() : undefined });
const extras: Partial<Line> = { pending: true };
const editable = medici
  .entry("")
  .debit("A", 1, extras)
  .credit("B", 1, { ...extras, hash: "x" });
editable.transactions = editable.transactions.filter(({ debit, pending }) => debit > 0 && pending);
class Sales extends MediciBook<Line> {
  override async listAccounts() {
    return [String(await this.balance({ account: "Income" }))];
  }
}

// Mongoose's kinds.
const stamped = new Schema({ note: String }, { timestamps: true });
const named = new Schema({ note: String }, { timestamps: { createdAt: "made", updatedAt: false } });
const kinds = defineLedger({
  transaction: {
    stamped,
    named,
    region: { type: String, default: process.env.REGION },
    place: { owner: { type: Schema.Types.ObjectId, ref: "Person" } },
    items: [{ seller: { type: Schema.Types.ObjectId, ref: "Person" } }],
    payer: { type: Schema.Types.ObjectId, ref: Person },
    n: { type: Number, required: true, alias: "count" },
    "home.city": String,
    "home.zip": { type: Number, default: 0 },
    bytes: Buffer,
  } as const,
  meta: z.object({ pair: z.tuple([z.string(), z.number()]).optional(), data: z.json().optional() }),
  refs: { Person },
});
type Given = ExtrasOf<typeof kinds>;
declare const kind: RowOf<typeof kinds>;
expectAssignable<Given>({ stamped: { note: "a" }, named: {}, count: 1, home: { city: "a" }, bytes: new Uint8Array(1) });
expectAssignable<Given>({ n: 1, "home.city": "a", pair: ["a", 1], data: { a: [1, null] } });
expectNotAssignable<Given>({ count: "one" });
expectNotAssignable<Given>({ pair: [1, 1] });
expectAssignable<Date | undefined>(kind.stamped?.createdAt);
expectType<string | null | undefined>(kind.region);
expectType<number>(kind.n);
expectType<{ city?: string | null; zip: number }>(kind.home);
expectType<[string, number] | undefined>(kind.meta?.pair);
expectType<Json | undefined>(kind.meta?.data);
const [full] = (await new kinds.Book("Main").ledger({}, { populate: ["place.owner", "items.seller", "payer"] }))
  .results;
expectType<(string | undefined)[]>([full.place?.owner?.name, full.items[0].seller?.name, full.payer?.name]);

// A union as meta.
const payments = defineLedger({
  meta: z.discriminatedUnion("kind", [
    z.object({ kind: z.literal("card"), last4: z.string() }),
    z.object({ kind: z.literal("bank"), iban: z.string() }),
  ]),
});
const paying = new payments.Book("Main");
paying.entry("").debit("A", 1, { kind: "card", last4: "4242" }).credit("B", 1, { kind: "bank", iban: "DE" });
expectError(paying.entry("").debit("A", 1));
expectError(paying.entry("").debit("A", 1, { kind: "card" }));
expectError(paying.entry("").debit("A", 1, { kind: "card", last4: "4242", iban: "DE" }));
const [payment] = (await paying.ledger({ kind: "card", last4: "4242" })).results;
if (payment.meta.kind === "card") expectType<string>(payment.meta.last4);
