// One case for each way in which `InferRawDocType`, taken as it comes, gives the wrong type.
import { type InferSchemaType, type mongo, Schema, Types } from "mongoose";
import { expectAssignable, expectNotAssignable, expectType } from "tsd";
import { defineLedger, type ExtrasOf, type RowOf } from "typed-ledger";
import { leaksOf } from "./leaks.js";

type Id = Types.ObjectId;
const child = new Schema({ sku: { type: String, required: true }, tags: [String], parts: [{ code: String }] });
const bare = new Schema({ n: { type: Number, required: true } }, { _id: false });

const definition = {
  tags: [String],
  wrapped: { type: [Number] },
  absent: { type: [String], default: undefined },
  kinds: [{ type: String, enum: ["a", "b"] }],
  status: { type: String, enum: ["new", "paid"], default: "new" },
  cleared: { type: Date, default: null },
  items: [child],
  bares: [bare],
  single: child,
  inline: [{ sku: { type: String, required: true } }],
  noId: [{ _id: false, sku: String }],
  payment: { type: { type: String }, last4: String },
  payments: [{ type: { type: String, required: true }, last4: String }],
  type: String,
  grid: [[Number]],
  id1: { type: Types.ObjectId },
  id2: Schema.Types.ObjectId,
  rates: { type: Map, of: Number },
  mixed: Schema.Types.Mixed,
  object: Object,
  empty: {},
  list: [],
  anyArray: Array,
  uuid: Schema.Types.UUID,
  buffer: Buffer,
  big: BigInt,
  double: Schema.Types.Double,
  decimal: Schema.Types.Decimal128,
  flag: Boolean,
  named: "String",
} as const;
const ledger = defineLedger({ transaction: definition });
type Extras = ExtrasOf<typeof ledger>;
declare const row: RowOf<typeof ledger>;

// Arrays and defaults are present on a row, and optional on input.
expectAssignable<Extras>({});
expectType<string[]>(row.tags);
expectType<number[]>(row.wrapped);
expectType<string[] | null | undefined>(row.absent);
expectType<("a" | "b")[]>(row.kinds);
expectType<"new" | "paid">(row.status);
expectType<Date | null>(row.cleared);
expectNotAssignable<Extras>({ status: null });
expectNotAssignable<Extras>({ tags: [1] });

// Child schemas are plain at every depth. A subdocument's `_id` is on the row, and optional on input.
expectType<Id>(row.items[0]._id);
expectType<string>(row.items[0].sku);
expectType<string[]>(row.items[0].tags);
expectType<{ code?: string | null; _id: Id }[]>(row.items[0].parts);
expectType<{ n: number }[]>(row.bares);
expectType<Id | undefined>(row.single?._id);
expectType<{ sku: string; _id: Id }[]>(row.inline);
expectType<{ sku?: string | null }[]>(row.noId);
expectAssignable<Extras>({ items: [{ sku: "a" }, { sku: "b", parts: [{ code: "c" }] }], inline: [{ sku: "a" }] });
expectNotAssignable<Extras>({ items: [{}] });
expectNotAssignable<Extras>({ inline: [{}] });

// A field named `type` keeps its siblings.
expectType<{ type?: string | null; last4?: string | null } | null | undefined>(row.payment);
expectType<{ type: string; last4?: string | null; _id: Id }[]>(row.payments);
expectType<string | null | undefined>(row.type);

expectType<number[][]>(row.grid);
expectType<Id | null | undefined>(row.id1);
expectType<Id | null | undefined>(row.id2);
expectType<Record<string, number> | null | undefined>(row.rates);
expectType<unknown>(row.mixed);
expectType<unknown>(row.object);
expectType<unknown>(row.empty);
expectType<unknown[]>(row.list);
expectType<unknown[]>(row.anyArray);
expectType<string | null | undefined>(row.named);

// These are typed as the driver returns them.
expectType<mongo.UUID | null | undefined>(row.uuid);
expectType<mongo.Binary | null | undefined>(row.buffer);
expectType<number | mongo.Long | null | undefined>(row.big);
expectType<number | null | undefined>(row.double);
expectType<Types.Decimal128 | null | undefined>(row.decimal);
expectType<boolean | null | undefined>(row.flag);
expectAssignable<Extras>({
  uuid: "text",
  buffer: Buffer.from(""),
  big: 1n,
  decimal: "1.5",
  rates: new Map([["a", 1]]),
});

const demanding = defineLedger({
  transaction: {
    code: { type: String, required: [true, "Give a code"] },
    address: { city: { type: String, required: true }, street: String },
  } as const,
});
declare const demanded: RowOf<typeof demanding>;
expectType<string>(demanded.code);
expectType<{ city: string; street?: string | null }>(demanded.address);
expectAssignable<ExtrasOf<typeof demanding>>({ code: "a", address: { city: "b" } });
expectNotAssignable<ExtrasOf<typeof demanding>>({ address: { city: "b" } });
expectNotAssignable<ExtrasOf<typeof demanding>>({ code: "a" });

const withoutConst = defineLedger({
  transaction: {
    channel: { type: String, enum: ["web", "pos"], required: true },
    note: { type: String, required: false },
  },
});
declare const loose: RowOf<typeof withoutConst>;
expectType<"web" | "pos">(loose.channel);
expectType<string | null | undefined>(loose.note);

// Nothing leaks from a row. The same walk does find what `InferSchemaType` lets through.
expectType<"none">(leaksOf<RowOf<typeof ledger>>());
expectType<"none">(leaksOf<RowOf<typeof ledger, "_journal">>());
const hydrated = new Schema({ items: [child], mixed: Schema.Types.Mixed });
expectType<".items: DocumentArray" | ".mixed: any">(leaksOf<InferSchemaType<typeof hydrated>>());
expectType<".deep[].one: Subdocument">(leaksOf<{ deep: { one: Types.Subdocument }[] }>());
const whole = defineLedger({ transaction: hydrated });
expectType<"none">(leaksOf<RowOf<typeof whole>>());
