// Grouped balances, closings and the feed.
import { model, Schema, type Types } from "mongoose";
import { expectError, expectType } from "tsd";
import { defineLedger, type JournalOf, type RowOf } from "typed-ledger";
import { z } from "zod";

const Person = model("Person", new Schema({ name: { type: String, required: true } }));
const ledger = defineLedger({
  transaction: {
    _person: { type: Schema.Types.ObjectId, ref: "Person" },
    channel: { type: String, enum: ["web", "pos"], required: true },
    tags: [String],
    place: { city: String },
  } as const,
  meta: z.object({ client: z.string().optional(), tier: z.number().default(1), list: z.array(z.string()).optional() }),
  refs: { Person },
  timeZone: "Europe/Berlin",
  closing: true,
});
const book = new ledger.Book("Main");
type Figures = { debit: number; credit: number; balance: number; notes: number };
type Flat<T> = { [K in keyof T]: T[K] };

expectType<Flat<{ key: {} } & Figures>[]>(await book.balances({}));
expectType<Flat<{ key: {}; period: string } & Figures>[]>(await book.balances({}, { every: "month" }));
expectType<Flat<{ key: { account: string } } & Figures>[]>(await book.balances({}, { by: ["account"], depth: 1 }));
const [row] = await book.balances(
  { start_date: "2026" },
  { by: ["_person", "channel", "client", "tier"], every: "quarter" },
);
expectType<{ _person: Types.ObjectId | null; channel: "web" | "pos"; client: string | null; tier: number }>(row.key);
expectType<string>(row.period);
const [full] = await book.balances({}, { by: ["_person", "channel"], populate: ["_person"] });
expectType<string | undefined>(full.key._person?.name);
expectError(full.period);
expectError(full.key.client);
declare const every: "day" | undefined;
expectType<string | undefined>((await book.balances({}, { every }))[0].period);
expectError(book.balances({}, { by: ["chanel"] }));
expectError(book.balances({}, { by: ["tags"] }));
expectError(book.balances({}, { by: ["place"] }));
expectError(book.balances({}, { by: ["list"] }));
expectError(book.balances({}, { by: ["currency"] }));
expectError(book.balances({}, { by: ["channel"], populate: ["_person"] }));
expectError(book.balances({ chanel: "web" }, { by: ["channel"] }));

const priced = new (defineLedger({ amounts: "string", currencies: { USD: 2, JPY: 0 } }).Book)("Main");
const [sum] = await priced.balances({}, { by: ["currency", "anything"] });
expectType<[{ currency: "USD" | "JPY"; anything: unknown }, string]>([sum.key, sum.balance]);
await priced.balances({ currency: "USD" }, { by: ["account"] });
expectError(priced.balances({}, { by: ["account"] }));
expectError(priced.balances({}));

const closing = await book.close("2026-09");
expectType<[Date, string, number, Date]>([closing.through, closing.seal, closing.lines, closing.closedAt]);
await book.verify({ seals: (await book.closings()).map(({ seal }) => seal) });
expectError(book.reopen());
for await (const { journal, lines, cursor } of book.watch({ signal: AbortSignal.timeout(1) }))
  expectType<[JournalOf<typeof ledger>, RowOf<typeof ledger>[], string]>([journal, lines, cursor]);
