import mongoose, { type Connection, type Model } from "mongoose";
import { DefinitionError } from "../values/errors/index.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import { inJournal, parseAddedLater } from "./added-later.js";
import { warnOfShadowedMeta } from "./definition-warnings.js";
import { CORE_JOURNAL_KEYS, OF_JOURNAL } from "./journal.js";
import { Meta } from "./meta.js";
import { type Addition, isSchema } from "./model.js";
import { CORE_LINE_KEYS } from "./transaction.js";

/** A definition with its defaults filled in. */
export interface CheckedDefinition {
  connection: Connection;
  prefix: string;
  transaction: Addition;
  journal: Addition;
  lock: Addition;
  defaultIndexes: boolean;
  refs: Record<string, Model<Fields>>;
  meta?: unknown;
  amounts?: unknown;
  currencies?: unknown;
  accounts?: unknown;
  timeZone?: unknown;
  fiscalYearStart?: unknown;
  closing?: boolean;
  negativeAmounts?: boolean;
  maxWaiting?: number | undefined;
  isDefault?: boolean;
  readOnly?: boolean;
}

export const QUERY_WORDS = [
  "account",
  "start_date",
  "end_date",
  "start_tx_id",
  "end_tx_id",
  "excludeVoided",
  "perPage",
  "page",
];

function keysOf(source: unknown): string[] {
  return Object.keys(isSchema(source) ? source.paths : isPlainObject(source) ? source : {});
}

function refuseClash(field: string, keys: readonly string[], taken: Iterable<string>, owner: string): void {
  const clash = [...taken].find((key) => keys.includes(key));
  if (clash !== undefined) throw new DefinitionError(field, clash, `collides with ${owner} of that name`);
}

/** Refuses names that two things would share. It runs before any model is replaced. */
export function checkNames({ connection, transaction, meta, currencies }: CheckedDefinition): void {
  const fields = keysOf(transaction.source);
  const metaKeys = new Meta(meta).declaredKeys;
  const reserved = currencies === undefined ? ["_seq"] : ["_seq", "currency"];
  refuseClash("custom field", fields, reserved, "the ledger's own field");
  refuseClash("meta key", metaKeys, [...reserved, ...CORE_LINE_KEYS], "the ledger's own field");
  refuseClash("meta key", metaKeys, fields, "the custom field");
  warnOfShadowedMeta(connection, metaKeys, QUERY_WORDS);
}

export function parseRefs(refs: unknown): CheckedDefinition["refs"] {
  const models = { ...(refs as CheckedDefinition["refs"]) };
  for (const [name, model] of Object.entries(models)) {
    if (typeof model?.populate !== "function") throw new DefinitionError("ref", name, "must be a Mongoose model");
  }
  return models;
}

/** Checks what `defineLedger` was given. */
export function parseDefinition(definition: unknown): CheckedDefinition {
  if (!isPlainObject(definition)) throw new DefinitionError("the value", definition, "must be an object");
  const { connection = mongoose.connection, prefix = "medici", transaction, journal, refs = {}, ...rest } = definition;
  const { meta, amounts, currencies, accounts, timeZone, fiscalYearStart, ...flags } = rest;
  const { closing = false, negativeAmounts = true, maxWaiting, addedLater, ...unknown } = flags;
  const [unknownKey] = Object.keys(unknown);
  if (unknownKey !== undefined) throw new DefinitionError("key", unknownKey, "is unknown");
  if (typeof closing !== "boolean") throw new DefinitionError("closing", closing, "must be true or false");
  if (typeof negativeAmounts !== "boolean")
    throw new DefinitionError("negativeAmounts", negativeAmounts, "must be true or false");
  if (maxWaiting !== undefined && !(Number.isSafeInteger(maxWaiting) && (maxWaiting as number) > 0))
    throw new DefinitionError("maxWaiting", maxWaiting, "must be a whole number above 0");
  if (typeof (connection as Connection | null)?.openUri !== "function") {
    throw new DefinitionError("connection", connection?.constructor?.name, "must be a Mongoose connection");
  }
  if (typeof prefix !== "string" || !/^[\p{L}\p{N}_][\p{L}\p{N}_-]{0,63}$/u.test(prefix)) {
    throw new DefinitionError("prefix", prefix, 'must be up to 64 letters, digits, "_" and "-"');
  }
  // A whole Schema, as Medici takes, repeats the core fields. A definition holds only what it adds.
  if (!isSchema(transaction)) refuseClash("custom field", keysOf(transaction), CORE_LINE_KEYS, "the core field");
  if (!isSchema(journal)) refuseClash("journal field", keysOf(journal), CORE_JOURNAL_KEYS, "the core field");
  refuseClash("custom field", keysOf(transaction), QUERY_WORDS, "the query option");
  refuseClash("journal field", keysOf(journal), ["void", "lines", "_refunds"], "the journal's own member");
  const later = parseAddedLater(addedLater);
  const isOfJournal = (name: string): boolean => name.startsWith(OF_JOURNAL);
  return {
    connection: connection as Connection,
    prefix,
    transaction: { source: transaction, addedLater: later.filter((name) => !isOfJournal(name)) },
    journal: { source: journal, addedLater: later.filter(isOfJournal).map(inJournal) },
    lock: {},
    defaultIndexes: true,
    refs: parseRefs(refs),
    meta,
    amounts,
    currencies,
    accounts,
    timeZone,
    fiscalYearStart,
    closing,
    negativeAmounts,
    maxWaiting: maxWaiting as number | undefined,
  };
}
