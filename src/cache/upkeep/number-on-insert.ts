// What the posting path knows of the cache: a large group may number its own lines, and every write is reported.
import type { BookSettings } from "../../schemas/layout.js";
import { CODE, hasCode, isOutage } from "../../storage/failures.js";
import { perStore, type Store } from "../../storage/store.js";
import { transact, type Transacting } from "../../storage/transaction.js";
import { tuning } from "../../storage/tuning.js";
import { counterTurnsOf, takeNumber } from "./counter.js";
import { warnOfRefusedSeq } from "./failures.js";
import { upkeepOf } from "./upkeep.js";

/** About how many lines a write adds to a book. */
export interface Load {
  book: BookSettings;
  lines: number;
}

/** The `_seq` for the new lines of a book to carry, by the book's name. */
export type LineNumbers = ReadonlyMap<string, number>;

export const NO_NUMBERS: LineNumbers = new Map();

function byBook(loads: readonly Load[]): Load[] {
  const merged = new Map<string, Load>();
  for (const { book, lines } of loads) {
    if (book.balanceSnapshotSec > 0)
      merged.set(book.name, { book, lines: lines + (merged.get(book.name)?.lines ?? 0) });
  }
  return [...merged.values()];
}

export function noteWritten(store: Store, loads: readonly Load[], numbers: LineNumbers = NO_NUMBERS): void {
  for (const { book, lines } of byBook(loads)) upkeepOf(store, book)?.wrote(lines, numbers.has(book.name));
}

class CounterUnavailable extends Error {}

/** Until when this process avoids numbering on insert: in small groups after a conflict, and in all after a refusal. */
const avoidedOf = perStore(() => ({ inSmallUntil: 0, inAllUntil: 0 }));
const AFTER_REFUSAL_MS = 60_000;

/**
 * Runs `write` in one database transaction, and decides whether it numbers its own lines.
 *
 * Numbering lines later costs more than the insert, and slows sums for a while. So a large load numbers
 * its lines as it inserts them. A small group does too, unless upkeep or another process is using the counter. A write
 * never waits for the counter, and never fails because of it.
 */
export async function transactNumbered<T>(
  store: Store,
  loads: readonly Load[],
  write: (numbers: LineNumbers) => Promise<T>,
  options: Transacting,
): Promise<T> {
  const books = byBook(loads);
  const names = books.map(({ book }) => book.name);
  const [turns, avoided] = [counterTurnsOf(store, names), avoidedOf(store)];
  for (const { book } of books) upkeepOf(store, book)?.writing();
  const isFree = loads.length > 1 && !turns.isBusy && Date.now() >= avoided.inSmallUntil;
  const least = isFree ? tuning.numberOnInsertIfFree : tuning.numberOnInsert;
  const large = Date.now() < avoided.inAllUntil ? [] : books.filter(({ lines }) => lines >= least);
  const attempt = async (numbered: readonly Load[]): Promise<T> => {
    const numbers = new Map<string, number>();
    const result = await transact(
      store,
      async (session) => {
        for (const { book, lines } of numbered) {
          const _seq = await takeNumber(store, session, book.name, lines).catch((error: unknown) =>
            Promise.reject(isOutage(error) ? error : new CounterUnavailable()),
          );
          if (_seq !== undefined) numbers.set(book.name, _seq);
        }
        return write(numbers);
      },
      options,
    );
    noteWritten(store, books, numbers);
    return result;
  };
  if (large.length === 0) return attempt([]);
  try {
    return await turns.take(() => attempt(large));
  } catch (error) {
    // Writers never wait for a counter, nor fail over one.
    if (error instanceof CounterUnavailable) {
      avoided.inSmallUntil = Date.now() + tuning.restMs;
      return attempt([]);
    }
    if (!hasCode(error, CODE.documentValidation)) throw error;
    const result = await attempt([]);
    avoided.inAllUntil = Date.now() + AFTER_REFUSAL_MS;
    warnOfRefusedSeq(store);
    return result;
  }
}
