// Brings a book's totals up to date: it makes them sound, numbers the lines that have no number, and folds.
import type { BookSettings } from "../../schemas/layout.js";
import { lookoutOf } from "../edits/lookout.js";
import { CODE, hasCode, isTransient } from "../failures.js";
import { withView } from "../isolation.js";
import { retrying } from "../retry.js";
import { warnOfMissingIndexes } from "../setup.js";
import { isOpen, type Store } from "../store.js";
import { deleteOldEpochs, startEpoch } from "./counter.js";
import { fold } from "./fold.js";
import { mend } from "./mend.js";
import { inspect, type Inspected } from "./state.js";
import { canSweep, stopNumbering, Sweep } from "./sweep.js";
import { tuning } from "./tuning.js";

export interface Wanted {
  /** Whether to leave less than a full step unfolded, because more is on its way. */
  lazily?: boolean;
  /** Whether to keep retrying through conflicts and outages. Otherwise the work is left to a later run. */
  insist?: boolean;
  /** Whether to compare the totals with the lines even if nothing puts them in doubt. */
  audit?: boolean;
  onFolded?: ((lines: number) => void) | undefined;
}

class CatchUp {
  private readonly sweep: Sweep;
  private foldStep = tuning.foldStep;

  constructor(
    private readonly store: Store,
    private readonly book: BookSettings,
    private readonly wanted: Wanted,
  ) {
    this.sweep = new Sweep(store, book.name, wanted.insist === true);
  }

  async run(): Promise<void> {
    if (this.wanted.audit) await this.retrying(() => mend(this.store, this.book));
    while (!(await this.pass()));
  }

  /** Resolves to whether it got to the end within one epoch, with the totals sound throughout. */
  private async pass(): Promise<boolean> {
    const start = await this.inspect();
    if (!start.epoch || start.verdict !== "sound") {
      await this.retrying(() => this.repair(start));
      return false;
    }
    if (!start.folded) await this.retrying(() => deleteOldEpochs(this.store, this.book.name));

    let state: Inspected | undefined = start;
    for (let isSwept = false; state && !isSwept;) {
      const counter: number = state.counter!;
      isSwept = await this.retrying(() => this.sweep.step(counter));
      state = await this.foldWhile(start, (counter, watermark) => counter - watermark >= this.foldStep);
    }
    if (!state || this.wanted.lazily) return state !== undefined;
    // The run stops at the lines that exist now. Later writes start another run.
    const goal = state.counter!;
    return (await this.foldWhile(start, (_, watermark) => watermark < goal)) !== undefined;
  }

  private async inspect(): Promise<Inspected> {
    if (!isOpen(this.store)) throw new Error("The connection has closed");
    await lookoutOf(this.store).lookIfDue();
    return withView(this.store, {}, (view) => inspect(view, this.book.name));
  }

  private async repair({ epoch }: Inspected): Promise<void> {
    if (!epoch) return startEpoch(this.store, this.book.name);
    // The next look would find the same edit in the history, and doubt the totals again.
    await lookoutOf(this.store).lookNow();
    await mend(this.store, this.book);
  }

  /** Resolves to the state after the last fold, or to nothing once the totals of `start` can no longer be added to. */
  private async foldWhile(
    start: Inspected,
    isWanted: (counter: number, watermark: number) => boolean,
  ): Promise<Inspected | undefined> {
    for (;;) {
      const state = await this.inspect();
      const { epoch, counter = 0, folded, verdict } = state;
      const watermark = folded?.cursor ?? 0;
      if (!epoch?.equals(start.epoch) || verdict !== "sound") return undefined;
      if (folded) this.wanted.onFolded?.(watermark);
      if (watermark >= counter || !isWanted(counter, watermark)) return state;
      await this.retrying(() => fold(this.store, this.book, this.foldStep), counter - watermark);
    }
  }

  /**
   * Retries a step until it succeeds. A step over very many accounts can be too much for a small server, so each retry
   * is smaller.
   */
  private async retrying<T>(step: () => Promise<T>, backlog: number = Infinity): Promise<T> {
    try {
      return await retrying(step, (error, failures) => {
        if (!isTransient(error) || hasCode(error, CODE.tooLargeForCache) || (!this.wanted.insist && failures > 3))
          return false;
        // The step may have taken longer than the minute that the server allows a transaction.
        if (this.foldStep > tuning.foldStep / 16) this.foldStep = Math.ceil(this.foldStep / 2);
        return true;
      });
    } catch (error) {
      if (!hasCode(error, CODE.tooLargeForCache) || (this.foldStep <= 1 && this.sweep.size <= 1)) throw error;
      this.foldStep = Math.ceil(Math.min(this.foldStep, backlog) / 2);
      this.sweep.size = Math.ceil(this.sweep.size / 2);
      return this.retrying(step, backlog);
    }
  }
}

/** Works in small steps until the book's tail is in its totals. Resolves to whether it could. */
export async function catchUp(store: Store, book: BookSettings, wanted: Wanted): Promise<boolean> {
  try {
    if (!(await canSweep(store, book.name))) {
      await warnOfMissingIndexes(store, "lines");
      return false;
    }
    await new CatchUp(store, book, wanted).run();
    return true;
  } catch (error) {
    if (hasCode(error, CODE.documentValidation)) stopNumbering(store);
    else if (isOpen(store)) throw error;
    return false;
  }
}
