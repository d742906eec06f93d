import type { ClientSession } from "mongoose";
import { CODE, hasCode } from "../failures.js";
import { perStore, type Store } from "../store.js";
import { transact } from "../transaction.js";
import { Turns } from "../turns.js";
import { warnOnce } from "../../values/errors/index.js";
import { SEQ_INDEXES } from "../../schemas/indexes.js";
import type { ObjectId } from "../../values/ids.js";
import { takeNumber } from "./counter.js";
import { tuning } from "./tuning.js";

/** Within one process, the tasks that number lines take turns, so that they do not conflict over the counter. */
export const numberingOf = perStore(() => ({ turns: new Turns(), refused: false, contendedUntil: 0 }));

/** For when the collection's validator has refused `_seq`. */
export function stopNumbering(store: Store): void {
  numberingOf(store).refused = true;
  const message = `The validator of ${store.layout.collections.lines} refuses the field _seq, so balances are summed from every line. Allow _seq (a number) to make them fast.`;
  warnOnce(store, "SEQ_REFUSED", message);
}

/** Whether lines may be swept: without both partial indexes built, finding the tail would be a scan itself. */
export async function canSweep(store: Store, book: string): Promise<boolean> {
  try {
    await store.lines.findOne({ book, _seq: null }, { hint: SEQ_INDEXES.unnumbered.name });
    await store.lines.findOne({ book, _seq: { $gt: 0 } }, { hint: SEQ_INDEXES.numbered.name });
    return !numberingOf(store).refused;
  } catch (error) {
    if (hasCode(error, CODE.badValue)) return false;
    throw error;
  }
}

/** Resolves to how many of the lines were still without a number, or to nothing where the book has no counter. */
async function numberLines(
  store: Store,
  session: ClientSession,
  book: string,
  ids: ObjectId[],
): Promise<number | undefined> {
  // The counter is raised first. After any other command, a busy process would already have changed it, and this
  // transaction would conflict.
  const _seq = await takeNumber(store, session, book, ids.length);
  if (_seq === undefined) return undefined;
  return (await store.lines.updateMany({ _id: { $in: ids }, _seq: null }, { $set: { _seq } }, { session }))
    .matchedCount;
}

/**
 * A search has to skip every index key that recent steps removed, which is slow. So one search finds the lines for many
 * steps.
 */
const STEPS_IN_A_SEARCH = 20;
const SMALL_BOOK = 5_000;

/** Numbers a book's lines that have no number. */
export class Sweep {
  private ids: ObjectId[] = [];
  private foundAll = false;
  /** How many lines a step numbers. */
  size: number = tuning.sweepStep;

  constructor(
    private readonly store: Store,
    private readonly book: string,
    /** Whether to leave no spare lines in a small book, where they would save nothing. */
    private readonly isThorough: boolean,
  ) {}

  /** Numbers a few, and resolves to whether they were the last. */
  async step(counter: number): Promise<boolean> {
    const { store, book } = this;
    if (this.ids.length === 0) await this.search(counter);
    const ids = this.ids.slice(0, this.size);
    if (ids.length === 0) return true;
    // One acknowledgement is enough: a failover undoes a step whole, together with all that was built on it.
    const numbered = await numberingOf(store).turns.take(() =>
      transact(store, (session) => numberLines(store, session, book, ids), { w: 1 }),
    );
    // If another process has numbered these lines, it has probably numbered the next ones too.
    this.ids = numbered === ids.length ? this.ids.slice(ids.length) : [];
    return numbered === ids.length && this.ids.length === 0 && this.foundAll;
  }

  /**
   * Leaves a few lines without a number, evenly spaced and including the last one.
   *
   * MongoDB keeps a removed index key for some minutes, and a search skips such keys until it meets a live one. With no
   * live key left, every search for unnumbered lines would skip all of them.
   */
  private async search(counter: number): Promise<void> {
    const limit = STEPS_IN_A_SEARCH * tuning.sweepStep;
    const options = { projection: { _id: 1 }, hint: SEQ_INDEXES.unnumbered.name, limit, batchSize: limit + 1 };
    const lines = await this.store.lines.find({ book: this.book, _seq: null }, options).toArray();
    this.foundAll = lines.length < limit;
    const spares = this.isThorough && counter + lines.length < SMALL_BOOK ? 0 : tuning.sweepSpares;
    const apart = Math.ceil(lines.length / spares);
    const isSpared = (index: number): boolean =>
      this.foundAll && spares > 0 && (lines.length - 1 - index) % apart === 0;
    this.ids = lines.filter((_, index) => !isSpared(index)).map((line) => line._id as ObjectId);
  }
}
