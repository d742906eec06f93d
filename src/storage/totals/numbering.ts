// What the posting path knows of totals: a large group may number its own lines, and every write is reported.
import { CODE, hasCode, isOutage } from "../failures.js";
import type { Store } from "../store.js";
import { transact, type Transacting } from "../transaction.js";
import type { BookSettings } from "../../schemas/layout.js";
import { takeNumber } from "./counter.js";
import { numberingOf, stopNumbering } from "./sweep.js";
import { tuning } from "./tuning.js";
import { upkeepOf } from "./upkeep.js";

/** About how many lines a write adds to a book. */
export interface Load {
  book: BookSettings;
  lines: number;
}

/** The `_seq` for the new lines of a book to carry, by the book's name. */
export type Stamps = ReadonlyMap<string, number>;

export const NO_STAMPS: Stamps = new Map();

function byBook(loads: readonly Load[]): Load[] {
  const merged = new Map<string, Load>();
  for (const { book, lines } of loads) {
    if (book.balanceSnapshotSec > 0)
      merged.set(book.name, { book, lines: lines + (merged.get(book.name)?.lines ?? 0) });
  }
  return [...merged.values()];
}

export function noteWritten(store: Store, loads: readonly Load[], stamps: Stamps = NO_STAMPS): void {
  for (const { book, lines } of byBook(loads)) upkeepOf(store, book)?.wrote(lines, stamps.has(book.name));
}

class CounterUnavailable extends Error {}

/**
 * Runs `write` in one database transaction, and decides whether it numbers its own lines.
 *
 * Numbering lines later, in a sweep, costs more than the insert, and slows sums for a while. So a large load numbers
 * its lines as it inserts them. A small group does too, unless a sweep or another process is using the counter. A write
 * never waits for the counter, and never fails because of it.
 */
export async function transactNumbered<T>(
  store: Store,
  loads: readonly Load[],
  write: (stamps: Stamps) => Promise<T>,
  options: Transacting,
): Promise<T> {
  const numbering = numberingOf(store);
  const books = byBook(loads);
  for (const { book } of books) upkeepOf(store, book)?.writing();
  const unrivalled = loads.length > 1 && !numbering.turns.isBusy && Date.now() >= numbering.contendedUntil;
  const least = unrivalled ? tuning.selfNumberingUnrivalled : tuning.selfNumbering;
  const large = numbering.refused ? [] : books.filter(({ lines }) => lines >= least);
  const attempt = async (numbered: readonly Load[]): Promise<T> => {
    const stamps = new Map<string, number>();
    const result = await transact(
      store,
      async (session) => {
        for (const { book, lines } of numbered) {
          const _seq = await takeNumber(store, session, book.name, lines).catch((error: unknown) =>
            Promise.reject(isOutage(error) ? error : new CounterUnavailable()),
          );
          if (_seq !== undefined) stamps.set(book.name, _seq);
        }
        return write(stamps);
      },
      options,
    );
    noteWritten(store, books, stamps);
    return result;
  };
  if (large.length === 0) return attempt([]);
  try {
    return await numbering.turns.take(() => attempt(large));
  } catch (error) {
    // Writers never wait for a counter, nor fail over one.
    if (error instanceof CounterUnavailable) {
      numbering.contendedUntil = Date.now() + tuning.restMs;
      return attempt([]);
    }
    if (!hasCode(error, CODE.documentValidation)) throw error;
    const result = await attempt([]);
    stopNumbering(store);
    return result;
  }
}
