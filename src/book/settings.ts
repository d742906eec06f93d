import type { WidestShape } from "../infer/shape.js";
import type { CheckedDefinition } from "../schemas/definition.js";
import type { BookSettings, Layout } from "../schemas/layout.js";
import { BookConstructorError } from "../values/errors/index.js";
import { faultInName } from "../values/names.js";
import type { Fields } from "../values/plain.js";
import type { Journal } from "./typed-journal.js";

/** Where a book keeps its ledger. A registered symbol, so that the other build's `Entry` finds it too. */
export const LEDGER: unique symbol = Symbol.for("typed-ledger.ledger");

/** A ledger's current layout. Setters replace it, which is how they reach books that already exist. */
export interface LedgerState {
  layout: Layout;
  /** Its definition. The CLI of another version reads this field, so its name stays. */
  blueprint: CheckedDefinition;
  /** How many writes without a session have been called, and have not settled. */
  waiting: number;
}

/** The state behind a ledger of any build, or nothing for any other value. */
export function stateOf(ledger: unknown): LedgerState | undefined {
  return (ledger as { Book?: { [LEDGER]?: LedgerState } } | null | undefined)?.Book?.[LEDGER];
}

/** A book as its entries and journals know it. */
export interface Owner extends BookSettings {
  readonly [LEDGER]: LedgerState;
  void(id: unknown, reason?: unknown, options?: unknown): Promise<Journal<WidestShape>>;
}

export const DEFAULT_PRECISION = 8;

function refuse(option: string, value: unknown): never {
  throw new BookConstructorError(`Invalid value for ${option} provided.`, 400, value);
}

export function parseSettings(layout: Layout, name: unknown, options: Fields): BookSettings {
  if (typeof name !== "string" || faultInName(name.trim()) || faultInName(name)) refuse("name", name);
  const number = (option: string, fallback: number, whole: boolean): number => {
    const value = options[option] ?? fallback;
    return typeof value === "number" && value >= 0 && (!whole || Number.isInteger(value))
      ? value
      : refuse(option, value);
  };
  const precision = number("precision", DEFAULT_PRECISION, true);
  const maxAccountPath = number("maxAccountPath", Math.max(3, layout.chart?.depth ?? 0), true);
  const balanceSnapshotSec = number("balanceSnapshotSec", 24 * 60 * 60, false);
  const expireBalanceSnapshotSec = number("expireBalanceSnapshotSec", 2 * balanceSnapshotSec, false);
  return { name, precision, maxAccountPath, balanceSnapshotSec, expireBalanceSnapshotSec };
}
