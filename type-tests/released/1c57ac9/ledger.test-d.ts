import { model, Schema, type Types } from "mongoose";
import { expectError, expectType } from "tsd";
import {
  defineLedger,
  type ExtrasOf,
  type JournalOf,
  type QueryOf,
  type RowOf,
  setTransactionSchema,
} from "typed-ledger";
import { z } from "zod";
import { leaksOf } from "./leaks.js";

const Person = model("Person", new Schema({ name: { type: String, required: true }, pets: [{ kind: String }] }));
const { Book, commitAll, mongoTransaction } = defineLedger({
  transaction: {
    _person: { type: Schema.Types.ObjectId, ref: "Person", index: true },
    _witnesses: [{ type: Schema.Types.ObjectId, ref: "Person" }],
    channel: { type: String, enum: ["web", "pos"], required: true },
    place: { city: String },
  } as const,
  journal: { invoice: String } as const,
  meta: z.object({ client: z.string().optional(), size: z.string().transform(Number).optional() }),
  refs: { Person },
});
const book = new Book("Main");
const entry = book.entry("Sale");
declare const id: Types.ObjectId;

// Writing
const journal = await entry
  .set({ invoice: "1" })
  .debit("Assets", 1, { channel: "web" })
  .credit(["Income"], "1", {
    channel: "pos",
    _person: id,
    client: "Acme",
    size: "3",
    memo: "Own",
    meta: { client: "b" },
  })
  .commit();
expectType<string | null | undefined>(journal.invoice);
expectType<Types.ObjectId[]>(journal._transactions);
expectType<JournalOf<typeof Book>>(journal.toObject());
expectType<typeof journal>(await journal.void("Typo"));
expectType<(typeof journal)[]>(await commitAll([entry]));
expectType<number>(await mongoTransaction(async () => 1));

const misspelt = { channel: "web" as const, clinet: "Acme" };
expectError(entry.debit("Assets", 1));
expectError(entry.debit("Assets", 1, null));
expectError(entry.debit("Assets", 1, {}));
expectError(entry.debit("Assets", 1, { channel: "fax" }));
expectError(entry.debit("Assets", 1, { channel: "web", client: 5 }));
expectError(entry.debit("Assets", 1, { channel: "web", clinet: "Acme" }));
expectError(entry.debit("Assets", 1, misspelt));
expectError(entry.debit("Assets", 1, { channel: "web", credit: 5 }));
expectError(entry.set({ invoce: "1" }));
expectError(entry.set({ invoice: 1 }));

// Reading
expectType<{ balance: number; notes: number }>(
  await book.balance({ account: ["A", "B"], _person: id, channel: { $in: ["web"] }, client: /^A/, start_date: 0 }),
);
await book.balance({ _witnesses: id, "place.city": "Oslo", _journal: "text", credit: { $gt: 1 }, size: { $lt: 4 } });
expectError(book.balance({ channel: "fax" }));
expectError(book.balance({ channel: { $in: ["fax"] } }));
expectError(book.balance({ chanel: "web" }));
expectError(book.balance(misspelt));
expectError(book.balance({ $where: "true" }));
expectError(book.ledger({ clinet: "Acme" }));
expectError(book.trialBalance({ clinet: "Acme" }));

const [row] = (await book.ledger({ account: "Income", perPage: 10, page: 1 })).results;
expectType<RowOf<typeof book>>(row);
expectType<"web" | "pos">(row.channel);
expectType<Types.ObjectId | null | undefined>(row._person);
expectType<{ client?: string; size?: number } | undefined>(row.meta);
expectType<boolean | undefined>(row.voided);

const [full] = (await book.ledger({}, { populate: ["_person", "_witnesses", "_journal"] })).results;
expectType<string | undefined>(full._person?.name);
expectType<Types.ObjectId>(full._witnesses[0]._id);
expectType<string | null | undefined>(full._journal?.invoice);
expectType<"none">(leaksOf<typeof full>());
expectType<string | undefined>((await book.ledger({}, ["_person"])).results[0]._person?.name);
expectType<string | undefined>((await book.page({}, { limit: 1, populate: ["_person"] })).results[0]._person?.name);
expectType<"web" | "pos" | undefined>((await book.journal(id))?.lines[0].channel);
expectType<number>((await book.statement({ channel: "web", excludeVoided: true })).lines[0].balance);
expectType<number>((await book.trialBalance()).debit);
for await (const each of book.stream({})) expectType<RowOf<typeof Book>>(each);
expectError(book.ledger({}, { populate: ["channel"] }));
expectError(book.ledger({}, ["channel"]));

// Wrappers
const pay = (extras: ExtrasOf<typeof Book>) => entry.debit("Assets", 1, extras);
const report = (query: QueryOf<typeof Book>) => [book.balance(query), book.ledger(query), book.trialBalance(query)];

// Meta schemas: empty, loose, demanding, and none.
const empty = new (defineLedger({ transaction: { note: String }, meta: z.object({}) }).Book)("Main").entry("");
empty.debit("A", 1, { note: "kept" });
expectError(empty.debit("A", 1, { other: 1 }));
const looseLedger = defineLedger({ meta: z.looseObject({ client: z.string().optional() }) });
const loose = new looseLedger.Book("Main").entry("");
loose.debit("A", 1, { other: 1 });
loose.debit("A", 1, {} as ExtrasOf<typeof looseLedger>);
expectError(loose.debit("A", 1, { client: 1 }));
expectError(loose.debit("A", 1, { credit: 1 }));
const demanding = defineLedger({ meta: z.object({ order: z.number(), tier: z.string().default("basic") }) });
expectError(new demanding.Book("Main").entry("").debit("A", 1));
new demanding.Book("Main").entry("").debit("A", 1, { order: 1 });
expectType<{ order: number; tier: string }>(({} as RowOf<typeof demanding>).meta);
const open = new (defineLedger().Book)("Main");
open
  .entry("")
  .debit("A", 1)
  .credit("B", 1, { anything: { at: "all" } });
await open.balance({ anything: 1 });
expectError(open.entry("").debit("A", 1, { book: "Other" }));

// Setters chain, and the types add up.
const set = setTransactionSchema({ channel: { type: String, required: true } } as const, undefined, {
  meta: z.object({ client: z.string().optional() }),
}).setJournalSchema(new Schema({ invoice: { type: String, required: true }, memo: String }));
expectType<string>(({} as RowOf<typeof set>).channel);
expectType<string>(({} as JournalOf<typeof set>).invoice);
expectType<string>(({} as JournalOf<typeof set>).memo);
expectError(new set.Book("Main").entry("").debit("A", 1, { channel: "web", clinet: "Acme" }));
const fromSchema = setTransactionSchema(new Schema({ credit: Number, _person: Schema.Types.ObjectId, level: Number }));
await new fromSchema.Book("Main").ledger({ level: 1 }, ["_person"]);
expectType<number>(({} as RowOf<typeof fromSchema>).credit);
expectError(new fromSchema.Book("Main").balance({ level: "high" }));

// Untyped input is the runtime's to check.
entry.debit("Assets", 1, JSON.parse("{}"));
await book.trialBalance(JSON.parse("{}"));
