import mongoose, { type Connection, type Model } from "mongoose";
import { Money } from "../values/amounts/money.js";
import type { Fields } from "../values/plain.js";
import { Calendar } from "../values/time/calendar.js";
import { checkAddedLater } from "./added-later.js";
import { Chart } from "./chart.js";
import { warnOfBounds } from "./definition-warnings.js";
import { CustomFields } from "./custom-fields.js";
import type { CheckedDefinition } from "./definition.js";
import { LINE_INDEXES, LOCK_INDEXES } from "./indexes.js";
import { CORE_JOURNAL_KEYS, ignoredDefinition, journalDefinition } from "./journal.js";
import { lockDefinition } from "./lock.js";
import { Meta } from "./meta.js";
import { type Addition, buildTable, type Table } from "./model.js";
import { CORE_LINE_KEYS, transactionDefinition } from "./transaction.js";

/** What one of a ledger's collections is for. */
export type Role = "lines" | "journals" | "locks" | "keys" | "holds" | "terms" | "closings" | "gates" | "totals";

/** Everything that a definition decides. It never changes: reconfiguring a ledger gives it a new layout. */
export interface Layout {
  connection: Connection;
  tables: { lines: Table; journals: Table; locks: Table };
  collections: Record<Role, string>;
  lineFields: CustomFields;
  journalFields: CustomFields;
  meta: Meta;
  /** The fields and meta keys that old entries lack. */
  addedLater: Record<"lines" | "journals", readonly string[]>;
  money: Money;
  chart: Chart | undefined;
  calendar: Calendar;
  /** Whether periods can be closed, which every write then has to check. */
  closing: boolean;
  /** Whether `debit` and `credit` take an amount below zero. */
  negativeAmounts: boolean;
  refs: Record<string, Model<Fields>>;
  /** Whether it is that of the package's own `Book`, which follows Medici more closely. */
  isDefault: boolean;
  /** Set by the command and the viewer, whose reads must leave no trace. */
  readOnly: boolean;
}

/** A book's name and options. */
export interface BookSettings {
  readonly name: string;
  readonly precision: number;
  readonly maxAccountPath: number;
  readonly balanceSnapshotSec: number;
  readonly expireBalanceSnapshotSec: number;
}

function lineDefinition(money: Money, journalModel: string): Fields {
  const { _journal, _original_journal, credit } = transactionDefinition;
  const amount = { ...credit, type: money.asText ? mongoose.Schema.Types.Decimal128 : Number };
  return {
    ...transactionDefinition,
    credit: amount,
    debit: amount,
    _journal: { ..._journal, ref: journalModel },
    _original_journal: { ..._original_journal, ref: journalModel },
    _refunded_line: { type: mongoose.Schema.Types.ObjectId, immutable: true },
    ...(money.currencies && { currency: String }),
  };
}

function rulesOf({
  amounts,
  currencies,
  accounts,
  timeZone,
  fiscalYearStart,
}: CheckedDefinition): Pick<Layout, "money" | "chart" | "calendar"> {
  const money = new Money(amounts, currencies);
  return {
    money,
    chart: accounts === undefined ? undefined : new Chart(accounts, money),
    calendar: new Calendar(timeZone, fiscalYearStart),
  };
}

/** For the viewer. It is bundled apart, and so needs its own instances of whatever works with amounts. */
export function readOnlyCopy(layout: Layout, definition: CheckedDefinition): Layout {
  return { ...layout, ...rulesOf(definition), readOnly: true };
}

export function buildLayout(definition: CheckedDefinition): Layout {
  const { connection, prefix } = definition;
  const { money, chart, calendar } = rulesOf(definition);
  if (chart && money.currencies)
    warnOfBounds(connection, definition.accounts as Record<string, Fields>, [...money.currencies.keys()]);
  const meta = new Meta(definition.meta);

  const modelName = (noun: string): string => `${prefix[0]!.toUpperCase()}${prefix.slice(1)}_${noun}`;
  const table = (noun: string, definition: Fields, indexes: typeof LINE_INDEXES, added: Addition): Table => {
    // Medici leaves its collections' names to Mongoose, whose pluralising an app can change.
    const named = prefix === "medici" ? undefined : `${prefix}_${noun.toLowerCase()}s`;
    return buildTable(
      connection,
      modelName(noun),
      { definition, indexes },
      { ...added, collection: added.collection ?? named },
    );
  };
  const journal = {
    ...journalDefinition,
    _transactions: [{ ...journalDefinition._transactions[0], ref: modelName("Transaction") }],
    _refunds: { type: Number, immutable: true },
    _ignored: ignoredDefinition,
  };
  const lineIndexes = definition.defaultIndexes ? LINE_INDEXES : [];
  const tables = {
    lines: table("Transaction", lineDefinition(money, modelName("Journal")), lineIndexes, definition.transaction),
    journals: table("Journal", journal, [], definition.journal),
    locks: table("Lock", lockDefinition, LOCK_INDEXES, definition.lock),
  };

  const lineFields = new CustomFields(
    tables.lines,
    money.currencies ? new Set([...CORE_LINE_KEYS, "currency"]) : CORE_LINE_KEYS,
  );
  const hasIgnored = tables.journals.model.schema.path("_ignored")?.options.isCore === true;
  const journalFields = new CustomFields(
    tables.journals,
    hasIgnored ? new Set([...CORE_JOURNAL_KEYS, "_ignored"]) : CORE_JOURNAL_KEYS,
  );
  const addedLater = { lines: definition.transaction.addedLater ?? [], journals: definition.journal.addedLater ?? [] };
  checkAddedLater(addedLater.lines, lineFields, meta);
  checkAddedLater(addedLater.journals, journalFields);

  const lines = tables.lines.model.collection.name;
  const journals = tables.journals.model.collection.name;
  // What describes one collection must never be read for another, so a renamed collection takes its own along.
  const beside = (noun: string): string =>
    lines === `${prefix}_transactions` ? `${prefix}_${noun}` : `${lines}.${noun}`;
  return {
    connection,
    tables,
    collections: {
      lines,
      journals,
      locks: tables.locks.model.collection.name,
      keys: beside("keys"),
      holds: beside("holds"),
      terms: beside("terms"),
      closings: beside("closings"),
      gates: beside("gates"),
      totals: beside("totals"),
    },
    lineFields,
    journalFields,
    addedLater,
    meta,
    money,
    chart,
    calendar,
    closing: definition.closing ?? false,
    negativeAmounts: definition.negativeAmounts ?? true,
    refs: definition.refs,
    isDefault: definition.isDefault ?? false,
    readOnly: definition.readOnly ?? false,
  };
}
