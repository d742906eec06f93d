// A seal is a hash of a closed period's lines. `docs/storage.md` gives its bytes, which must never change.
import { createHash } from "node:crypto";
import mongoose from "mongoose";
import type { StoredClosing } from "../../storage/documents.js";
import type { Store } from "../../storage/store.js";
import { withWholeCommits } from "../../storage/view.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { isId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import { isDate } from "../../values/time/dates.js";
import { byDateAndId } from "./sealed-order.js";

const SEALED = ["_id", "_journal", "datetime", "accounts", "debit", "credit", "currency", "memo"];
const PROGRESS_EVERY = 10_000;

export type OnProgress = ((progress: { done: number; total: number }) => void) | undefined;

/** A letter for its kind, and its text. */
function spell(value: unknown): [kind: string, text: string] {
  if (value === undefined || value === null) return ["z", ""];
  if (typeof value === "string") return ["s", value];
  if (isId(value)) return ["o", value.toHexString()];
  if (isDate(value)) return ["t", String(value.getTime())];
  const isNumber = typeof value === "number" || ["Decimal128", "Long"].includes((value as Fields)._bsontype as string);
  if (isNumber) return ["n", String(Decimal.parse(String(value)))];
  return ["b", Buffer.from(mongoose.mongo.BSON.serialize({ v: value })).toString("hex")];
}

function encode(values: unknown[]): string {
  let encoded = "";
  for (const [kind, text] of values.map(spell)) encoded += `${kind}${Buffer.byteLength(text)}:${text}`;
  return encoded;
}

/** The seal of the lines after the previous closing and up to `through`, and how many they are. */
export async function sealOf(
  store: Store,
  book: string,
  through: Date,
  previous: StoredClosing | undefined,
  onProgress?: OnProgress,
): Promise<{ seal: string; lines: number }> {
  const filter = { book, datetime: { $lte: through, ...(previous && { $gt: previous.through }) } };
  const total = onProgress ? await store.lines.countDocuments(filter) : 0;
  const hash = createHash("sha256").update(encode(["typed-ledger seal 1", previous?.seal, book, through]));
  let lines = 0;
  await withWholeCommits(store, async (view) => {
    for await (const line of byDateAndId(view, filter, SEALED)) {
      hash.update(encode(SEALED.map((field) => line[field])));
      if (++lines % PROGRESS_EVERY === 0) onProgress?.({ done: Math.min(lines, total), total });
    }
  });
  onProgress?.({ done: total, total });
  return { seal: hash.digest("hex"), lines };
}
