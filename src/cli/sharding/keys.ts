// The shard keys that `shard` gives, and those that the ledger can work with.
import type { mongo } from "mongoose";
import { type Index, JOURNAL_DATE_INDEX, LINE_DATE_INDEX, LOCK_INDEX_NAME, type Role } from "../../internal.js";

export type Key = Record<string, unknown>;

/** Every key starts with the book's name, which for an `_id` is near the start of its text. */
export const SHARD_KEYS: Record<Role, Index["key"]> = {
  lines: { book: 1, datetime: 1 },
  journals: { book: 1, datetime: 1 },
  locks: { book: 1, account: 1 },
  keys: { _id: 1 },
  holds: { book: 1, _id: 1 },
  terms: { _id: 1 },
  closings: { _id: 1 },
  gates: { _id: 1 },
  totals: { _id: 1 },
};

export const ROLES = Object.keys(SHARD_KEYS) as Role[];

/**
 * The index that each key needs, other than `_id`. A unique index must start with the shard key, so that of the locks is
 * turned round. It keeps its name, by which the ledger knows that it is there.
 */
export const KEY_INDEXES: Partial<Record<Role, Index>> = {
  lines: LINE_DATE_INDEX,
  journals: JOURNAL_DATE_INDEX,
  locks: { name: LOCK_INDEX_NAME, key: SHARD_KEYS.locks, unique: true },
  holds: { key: SHARD_KEYS.holds },
};

export function showKey(key: Key): string {
  const fields = Object.entries(key).map(([field, kind]) => (kind === "hashed" ? `hashed ${field}` : field));
  return `(${fields.join(", ")})`;
}

export function startsWithKey(index: Key, key: Key): boolean {
  const fields = Object.keys(index);
  return Object.keys(key).every((field, at) => fields[at] === field && index[field] === key[field]);
}

export function servesKey(index: mongo.IndexDescriptionInfo, key: Key): boolean {
  return startsWithKey(index.key, key) && !(index.partialFilterExpression || index.sparse || index.collation);
}

/** The fields that the ledger changes in a stored document, which would have to move it to another shard. */
const CHANGED: Partial<Record<Role, string[]>> = {
  lines: ["_seq", "voided", "void_reason"],
  journals: ["voided", "void_reason", "_refunds"],
  holds: ["status", "expiresAt", "lines", "capture", "parts", "_ignored"],
};

/** The other collections rest on documents that are unique, and that are found by these fields alone. */
const IDENTIFYING: Partial<Record<Role, string[]>> = {
  locks: ["book", "account"],
  terms: ["_id", "book"],
  closings: ["_id", "book"],
};

/** Why the ledger cannot work with a shard key, if it cannot. */
export function faultInKey(role: Role, key: Key): string | undefined {
  const fields = Object.keys(key).map((path) => path.split(".")[0]!);
  const changed = fields.find((field) => CHANGED[role]?.includes(field));
  if (CHANGED[role]) return changed && `the ledger changes ${changed}`;
  const allowed = IDENTIFYING[role] ?? ["_id"];
  return fields.every((field) => allowed.includes(field)) ? undefined : `it may have only ${allowed.join(" and ")}`;
}
