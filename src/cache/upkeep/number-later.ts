// Gives numbers to the lines that were stored without one.
import type { ClientSession } from "mongoose";
import { SEQ_INDEXES } from "../../schemas/indexes.js";
import { CODE, hasCode } from "../../storage/failures.js";
import { warnOfMissingIndexes } from "../../storage/setup.js";
import { routedTo } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import { tuning } from "../../storage/tuning.js";
import type { ObjectId } from "../../values/ids.js";
import { counterTurnsOf, takeNumber, transactStep } from "./counter.js";
import { CannotNumber, explainRefusal } from "./failures.js";

/** Throws the error of a query that names an index on `_seq`, as `CannotNumber` if that index is missing. */
async function explainBadHint(store: Store, error: unknown): Promise<never> {
  if (!hasCode(error, CODE.badValue)) throw error;
  await warnOfMissingIndexes(store, "lines");
  throw new CannotNumber("IndexesMissing");
}

/** Without both partial indexes on `_seq`, finding the tail would be a scan itself, so totals would not help. */
export async function requireSeqIndexes(store: Store, book: string): Promise<void> {
  try {
    await store.lines.findOne({ book, _seq: null }, { hint: SEQ_INDEXES.unnumbered.name });
    await store.lines.findOne({ book, _seq: { $gt: 0 } }, { hint: SEQ_INDEXES.numbered.name });
  } catch (error) {
    await explainBadHint(store, error);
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
  const { matchedCount } = await store.lines
    .updateMany({ _id: { $in: ids }, _seq: null, ...routedTo(store, book) }, { $set: { _seq } }, { session })
    .catch((error: unknown) => explainRefusal(store, error));
  return matchedCount;
}

/**
 * A query has to skip every index key that recent steps removed, which is slow. So one query finds the lines for many
 * steps.
 */
const STEPS_IN_A_QUERY = 20;
const SMALL_BOOK = 5_000;

export class Numbering {
  private ids: ObjectId[] = [];
  private foundAll = false;
  /** How many lines a step numbers. */
  size: number = tuning.numberingStep;

  constructor(
    private readonly store: Store,
    private readonly book: string,
    /** Whether to leave no spare lines in a small book, where they would save nothing. */
    private readonly isThorough: boolean,
  ) {}

  /** Numbers a few, and resolves to whether they were the last. */
  async step(counter: number): Promise<boolean> {
    const { store, book } = this;
    if (this.ids.length === 0) await this.find(counter);
    const ids = this.ids.slice(0, this.size);
    if (ids.length === 0) return true;
    const numbered = await counterTurnsOf(store, [book]).take(() =>
      transactStep(store, book, (session) => numberLines(store, session, book, ids)),
    );
    // If another process has numbered these lines, it has probably numbered the next ones too.
    this.ids = numbered === ids.length ? this.ids.slice(ids.length) : [];
    return numbered === ids.length && this.ids.length === 0 && this.foundAll;
  }

  /**
   * Leaves a few lines without a number, evenly spaced and including the last one.
   *
   * MongoDB keeps a removed index key for some minutes, and a query skips such keys until it meets a live one. With no
   * live key left, every query for unnumbered lines would skip all of them.
   */
  private async find(counter: number): Promise<void> {
    const limit = STEPS_IN_A_QUERY * tuning.numberingStep;
    const options = { projection: { _id: 1 }, hint: SEQ_INDEXES.unnumbered.name, limit, batchSize: limit + 1 };
    const lines = await this.store.lines
      .find({ book: this.book, _seq: null }, options)
      .toArray()
      .catch((error: unknown) => explainBadHint(this.store, error));
    this.foundAll = lines.length < limit;
    const spares = this.isThorough && counter + lines.length < SMALL_BOOK ? 0 : tuning.leftUnnumbered;
    const apart = Math.ceil(lines.length / spares);
    const isSpared = (index: number): boolean =>
      this.foundAll && spares > 0 && (lines.length - 1 - index) % apart === 0;
    this.ids = lines.filter((_, index) => !isSpared(index)).map((line) => line._id as ObjectId);
  }
}
