// One list of tests, for a ledger from `defineLedger` and for one from the two setters.
import { type Document, model, Schema, type SchemaDefinition, type SchemaTypeOptions, type Types } from "mongoose";
import { expectAssignable, expectError, expectNotAssignable, expectType } from "tsd";
import { defineLedger, type ExtrasOf, type RowOf, setTransactionSchema, type TransactionError } from "typed-ledger";
import { schemasOf } from "typed-ledger/zod";
import { z } from "zod";

type Id = Types.ObjectId;
type Named = { name: string; _id: Id };
interface Card extends Document {
  last4: string;
}

const refs = { Person: model("Person", new Schema({ name: { type: String, required: true } })) };
const person = { type: Schema.Types.ObjectId, ref: "Person" } as const;
const transaction = {
  _person: person,
  byRole: { type: Map, of: person },
  channel: { type: String, enum: ["web", "pos"], required: true },
  place: { zip: { type: String, default: "" }, city: { type: String, default: "" } },
  point: { type: [Number], index: "2dsphere" },
  card: new Schema<Card>({ last4: String }),
  email: z.email(),
  qty: z.number().default(1),
  size: z
    .string()
    .transform((text) => text.length)
    .optional(),
} as const;
const journal = { invoice: { type: String, required: true }, ticket: z.int().optional() } as const;
const meta = z.object({
  client: z.string(),
  code: z
    .string()
    .optional()
    .transform((text) => text?.length),
});

const defined = defineLedger({
  transaction,
  journal,
  meta,
  refs,
  addedLater: ["channel", "place.city", "client", "_journal.invoice"],
});
const set = setTransactionSchema(transaction, undefined, {
  meta,
  refs,
  addedLater: ["channel", "place.city", "client"],
}).setJournalSchema(journal, undefined, { addedLater: ["invoice"] });
expectType<typeof defined>(set);

declare const flag: boolean;
declare const names: "_person"[];

for (const ledger of [defined, set]) {
  const book = new ledger.Book("Main");
  const extras = { channel: "web", email: "a", client: "a" } as const;
  const entry = book.entry("Sale").set({ invoice: "1" });
  const [row] = (await book.ledger({ email: "a", qty: { $gt: 0 } })).results;

  // A zod field has its input type in a call, and its output type on a row.
  entry.debit("Cash", 1, { ...extras, size: "abc", card: { last4: "1234" } });
  expectError(entry.debit("Cash", 1, { ...extras, size: 3 }));
  expectError(entry.debit("Cash", 1, { ...extras, qty: null }));
  expectError(entry.debit("Cash", 1, { channel: "web", client: "a" }));
  expectType<[string, number, number | undefined]>([row.email, row.qty, row.size]);
  expectType<number[] | null | undefined>(row.point);

  // What was added later is required in a call, and optional in a result.
  expectError(entry.debit("Cash", 1, { email: "a", client: "a" }));
  expectError(entry.debit("Cash", 1, { email: "a", channel: "web" }));
  expectType<"web" | "pos" | undefined>(row.channel);
  expectType<{ zip: string; city?: string }>(row.place);
  expectAssignable<typeof row.meta>(undefined);
  expectType<string | undefined>((await book.journal(""))!.invoice);
  expectType<"web" | "pos" | undefined>((await entry.hold()).lines[0].channel);
  const [{ key }] = await book.balances({}, { by: ["channel", "client", "_journal.invoice", "email"] });
  expectType<{
    channel: "web" | "pos" | null;
    client: string | null;
    "_journal.invoice": string | null;
    email: string;
  }>(key);

  // A list that is chosen at run time gives either type.
  type Either = Id | Named | null | undefined;
  expectType<Either>((await book.ledger({}, { populate: flag ? ["_person"] : [] })).results[0]._person);
  expectType<Either>((await book.ledger({}, flag ? ["_person"] : ["_journal"])).results[0]._person);
  expectType<Either>((await book.page({}, { limit: 1, populate: flag ? ["_person"] : undefined })).results[0]._person);
  expectType<Either>((await book.journal("", { populate: [flag ? "_person" : "_journal"] }))!.lines[0]._person);
  expectType<Named | null | undefined>((await book.ledger({}, names)).results[0]._person);
  expectType<Named | null>((await book.ledger({}, ["byRole.$*"])).results[0].byRole!.payer);
  expectType<Named | null>((await book.ledger({}, ["byRole"])).results[0].byRole!.payer);
  const [chosen] = await book.balances({}, { by: [flag ? "account" : "email", "qty"] });
  expectType<{ account?: string; email?: string; qty: number }>(chosen.key);

  const sale = await entry.commit();
  await sale.void("Typo", { set: { ticket: 1 }, extras: { client: "b" } });
  expectError(sale.void("Typo", { set: { ticket: "1" } }));
  expectError(book.balances({}, { every: "fiscalYear" }));
  await book.balances({}, { every: flag ? "month" : "fiscalYear" });
  await book.verify({ fields: true });

  const schemas = schemasOf(ledger);
  const body = await z
    .object({ extras: schemas.extras, journal: schemas.journal, price: schemas.money })
    .parseAsync({});
  expectType<{ amount: number }>(body.price);
  expectType<"web" | "pos">(body.extras.channel);
  entry.set(body.journal).debit("Cash", body.price.amount, body.extras);
  expectNotAssignable<{ currency: unknown }>(schemas);
}

// Callbacks have their parameters' types, at any depth, and the fields are still inferred.
const withCallbacks = defineLedger({
  transaction: {
    code: { type: String, required: true, set: (text) => expectType<string>(text) },
    tags: { type: [String], validate: { validator: (tags) => expectType<string[]>(tags) } },
    items: [{ due: { type: Date, validate: [(due) => expectType<Date>(due), "Too late"] } }],
    reason: {
      type: String,
      required: function () {
        return this.debit > 100;
      },
    },
  } as const,
  journal: { total: { type: Number, validate: (total) => expectType<number>(total) } },
  addedLater: ["tags", "_journal.total"],
});
expectType<string>(({} as RowOf<typeof withCallbacks>).code);
setTransactionSchema({ code: { type: String, set: (text) => expectType<string>(text) } });

// What would throw does not compile, and what runs does.
expectError(defineLedger({ transaction: { a: "strnig" } }));
expectError(setTransactionSchema({ a: "strnig" }));
expectError(defineLedger({ transaction: { account: String } }));
expectError(defineLedger({ transaction, addedLater: ["chanel"] }));
defineLedger({
  transaction: {
    a: "string",
    b: "Money",
    c: { type: Number, set: (given: { cents: number }) => given.cents, plugin: 1 },
  },
});
setTransactionSchema({ credit: Number, currency: String });
export function wrap<const T extends SchemaDefinition, M extends z.ZodObject, C extends string, A extends string>(
  fields: T,
  rest: { meta: M; currencies: Record<C, number>; accounts: Record<A, { type: "asset" }> },
) {
  defineLedger({ transaction: { kind: String }, currencies: rest.currencies });
  return defineLedger({ transaction: { ...fields, kind: String }, journal: { inner: fields }, ...rest });
}
export function again(definition: Parameters<typeof defineLedger>[0], code: SchemaTypeOptions<string>) {
  return [defineLedger(definition), defineLedger({ transaction: { code } })];
}
export async function read<O extends { limit: number }, B extends "email" | "account">(options: O, key: B, keys: B[]) {
  const book = new defined.Book("Main");
  await book.ledger({}, options as O & { session?: undefined });
  await book.journals({}, options);
  (await book.page({}, { ...options, populate: ["_person"] })).results[0]._person?.name satisfies string | undefined;
  (await book.balances({}, { by: [key, "qty"] }))[0].key.qty satisfies number;
  return [(await book.balances({}, { by: [key] }))[0].key[key], (await book.balances({}, { by: keys }))[0].key[key]];
}
const nested = defineLedger({
  transaction: {
    place: { city: String, zip: { type: String, required: true } },
    pay: { type: z.enum(["card"]), last4: z.string() },
  },
  addedLater: ["place.zip"],
});
expectAssignable<RowOf<typeof nested>["place"]>(undefined);
expectType<{ type: "card"; last4: string }>(({} as RowOf<typeof nested>).pay);
declare const vague: SchemaDefinition;
const unknownFields = defineLedger({ transaction: vague, journal: vague });
expectAssignable<ExtrasOf<typeof unknownFields>>({ any: 1 });
expectType<unknown>(({} as RowOf<typeof unknownFields>).any);

const shop = defineLedger({
  currencies: { USD: 2 },
  accounts: { Bank: { type: "asset" }, "Wallets:*": { type: "liability" } },
});
expectType<`Wallets:${string}`>(shop.accountName("Wallets:*", 1n));
expectError(shop.accountName("Wallets:*"));
expectError(shop.accountName("Wallets:*", 1, 2));
expectError(shop.accountName("Wallet:*", 1));
expectError(shop.accountName("Wallets:*", undefined));
expectType<"Bank" | `Wallets:${string}`>(schemasOf(shop).account.parse(""));
expectType<{ amount: number; currency: "USD" }>(schemasOf(shop).money.parse({}));
expectType<(string | number)[] | undefined>(({} as TransactionError).issues?.[0].path);
