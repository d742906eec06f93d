// Kinds of custom field and meta key, and the places in a definition where each can stand, for generated definitions.
//
// Each kind has `values`: a list of groups. The values in one group are cast to the same thing, and those in different
// groups are not. `isRecast` marks a kind that would change its own stored value, which a query so cannot name.
import mongoose from "mongoose";
import { z } from "zod";

const { ObjectId, Decimal128 } = mongoose.Types;
const { Types } = mongoose.Schema;
const [HEX, OTHER_HEX] = ["65f000000000000000000001", "65f000000000000000000002"];
const [UUID, OTHER_UUID] = ["09190f70-3d30-11e5-8814-0f4df9a59c41", "09190f70-3d30-11e5-8814-0f4df9a59c42"];
const NOON = new Date("2026-05-12T12:00:00Z");

const texts = [["vip", " VIP ", "Vip"], ["new"], ["$gt"]];
const hundredfold = [[1], [100], [0.01]];
const dates = [
  ["2026-03-31"],
  ["2026-04-01"],
  ["2026-07-01T00:30"],
  ["2026-07-01T01:30:00.000"],
  [NOON, NOON.getTime(), "2026-05-12T14:00:00+02:00", String(NOON)],
];

export const MONGOOSE_KINDS = {
  text: { schema: { type: String }, values: [["5", 5], ["a"], ["A"]] },
  tidied: { schema: { type: String, trim: true, lowercase: true }, values: texts },
  number: { schema: { type: Number }, values: [[5, "5"], [0], [-1.5, "-1.5"]] },
  cents: { schema: { type: Number, set: (n) => n * 100 }, values: hundredfold, isRecast: true },
  boolean: {
    schema: { type: Boolean },
    values: [
      [true, "true"],
      [false, "false"],
    ],
  },
  date: { schema: { type: Date }, values: dates },
  blankable: { schema: { type: Date, set: (given) => (given === "" ? undefined : given) }, values: dates },
  id: { schema: { type: Types.ObjectId }, values: [[HEX, new ObjectId(HEX)], [OTHER_HEX]] },
  decimal: { schema: { type: Types.Decimal128 }, values: [["1.5", 1.5, new Decimal128("1.5")], ["2"]] },
  uuid: { schema: { type: Types.UUID }, values: [[UUID, new mongoose.mongo.UUID(UUID)], [OTHER_UUID]] },
  bigint: { schema: { type: BigInt }, values: [[5n, 5, "5"], [2n ** 60n], [2n ** 60n + 1n]] },
  int32: { schema: { type: Types.Int32 }, values: [[5, "5"], [6]] },
  double: { schema: { type: Types.Double }, values: [[5, "5"], [5.5]] },
  bytes: { schema: { type: Buffer }, values: [[Buffer.from("ab"), new Uint8Array([97, 98])], [Buffer.from("c")]] },
  mixed: { schema: { type: Types.Mixed }, values: [[5], ["5"], [true]] },
};

export const ZOD_KINDS = {
  text: { schema: z.string(), values: [["a"], ["A"], ["5"]] },
  tidied: { schema: z.string().trim().toLowerCase(), values: texts },
  choice: { schema: z.enum(["web", "other"]).catch("other"), values: [["web"], ["other"]] },
  number: { schema: z.coerce.number(), values: [[5, "5"], [0]] },
  cents: {
    schema: z
      .number()
      .max(100)
      .transform((n) => n * 100),
    values: hundredfold,
    isRecast: true,
  },
  units: { schema: z.int().transform((n) => n / 100), values: [[1], [100]], isRecast: true },
  shifted: {
    schema: z.enum(["a", "b"]).transform((x) => (x === "a" ? "b" : "c")),
    values: [["a"], ["b"]],
    isRecast: true,
  },
  wrapped: {
    schema: z
      .string()
      .optional()
      .overwrite((text) => text?.trim().toLowerCase()),
    values: texts,
  },
  piped: { schema: z.string().pipe(z.coerce.date()), values: dates.slice(0, -1) },
  awaited: { schema: z.string().transform(async (text) => text.toUpperCase()), values: [["a", "A"], ["b"]] },
  length: { schema: z.string().transform((text) => text.length), values: [["ab", "cd"], ["abc"]] },
  flag: { schema: z.stringbool(), values: [["yes", "true"], ["no"]] },
  preprocessed: { schema: z.preprocess((value) => String(value).trim(), z.string()), values: [[5, " 5"], ["a"]] },
  either: { schema: z.union([z.literal("none"), z.string().toUpperCase()]), values: [["none"], ["a", "A"]] },
  bigint: { schema: z.bigint(), values: [[5n], [2n ** 60n], [2n ** 60n + 1n]] },
  boolean: { schema: z.boolean().nullable(), values: [[true], [false]] },
  date: { schema: z.coerce.date(), values: dates },
  instant: { schema: z.date(), values: [[NOON], [new Date(0)]] },
  day: { schema: z.iso.date(), values: [["2026-03-31"], ["2026-04-01"]] },
};

const same = (each) => each;
const listed = (each) => [each];
const keyed = (x) => ({ x });

/** `declare` puts a schema in its place, `give` puts a value there, and `path` leads to it in a query. */
export const MONGOOSE_PLACES = {
  top: { declare: same, give: same, path: "" },
  nested: { declare: keyed, give: keyed, path: ".x" },
  subdocument: { declare: (x) => new mongoose.Schema({ x }), give: keyed, path: ".x" },
  aliased: { declare: (x) => new mongoose.Schema({ y: { ...x, alias: "x" } }), give: keyed, path: ".x" },
  map: { declare: (of) => ({ type: Map, of }), give: keyed, path: ".x" },
  array: { declare: listed, give: listed, path: "", isMany: true },
  documents: { declare: (x) => [{ x }], give: (x) => [{ x }], path: ".x", isMany: true },
};

export const ZOD_PLACES = {
  top: { declare: same, give: same, path: "" },
  lazy: { declare: (schema) => z.lazy(() => schema), give: same, path: "" },
  nested: { declare: (x) => z.object({ x }).readonly(), give: keyed, path: ".x" },
  record: { declare: (x) => z.record(z.string(), x), give: keyed, path: ".x" },
  both: { declare: (x) => z.object({}).and(z.object({ x })), give: keyed, path: ".x" },
  array: { declare: (x) => z.array(x), give: listed, path: "", isMany: true },
  oneOrMany: { declare: (x) => z.union([z.array(x), x]), give: same, path: "", isMany: true },
  tuple: { declare: (x) => z.tuple([x]), give: listed, path: ".0", isMany: true },
  objects: { declare: (x) => z.array(z.object({ x })), give: (x) => [{ x }], path: ".x", isMany: true },
};
