// A pass takes a book's totals from whatever state they are in to being up to date. Each step inspects the book anew, and
// does the first thing that is needed. So it does not matter what other processes do in between.
import type { BookSettings } from "../../schemas/layout.js";
import { CODE, hasCode } from "../../storage/failures.js";
import { withView } from "../../storage/isolation.js";
import { retrying } from "../../storage/retry.js";
import type { Store } from "../../storage/store.js";
import { mayRunAgain } from "../../storage/transaction.js";
import { tuning } from "../../storage/tuning.js";
import { monitorOf } from "../edits/monitor.js";
import { aboutState } from "../state.js";
import { inspect, type Inspected } from "../validity.js";
import { deleteOldEpochs, endEpoch, startEpoch } from "./counter.js";
import { fold } from "./fold.js";
import { Numbering, requireSeqIndexes } from "./number-later.js";
import { repair } from "./repair.js";

/**
 * What a pass can be asked for. Every pass numbers the lines, and all but a rebuild first make the totals valid.
 *
 * - `"number"` then folds only whole steps, because more lines are on their way.
 * - `"fold"` folds all the numbered lines. `"repair"` is the same, asked for because the totals are not valid.
 * - `"regular audit"` first compares the totals with the lines, although they are valid.
 * - `"rebuild"` folds all, and retries for longer. It never audits, so edits cannot hold it up.
 */
export type Work = "number" | "fold" | "repair" | "regular audit" | "rebuild";

type Step = "start epoch" | "end epoch" | "audit" | "delete old epochs" | "number" | "fold";

/** An audit waits this many times as long as the one before it took, with the rest of its pass. */
const AUDIT_GAP = 3;

/** How far a pass has got within one epoch. */
interface Progress {
  epoch: string;
  hasDeletedOld: boolean;
  isNumbered: boolean;
  /** The watermark to reach. It is set once the lines are numbered, so that later writes cannot prolong the pass. */
  target?: number;
}

export class Pass {
  /** How many epochs it has worked on. It has to start again whenever the totals are discarded. */
  epochs: number = 0;
  /** The watermark that it last saw. */
  watermark: number | undefined;
  private progress: Progress | undefined;
  /** The last step and the state before it, which show whether a step has changed anything. */
  private last: string | undefined;
  /** When its audit began. A pass has only one, so that upkeep rests if edits keep coming. */
  private auditedAt: number | undefined;
  private foldStep = tuning.foldStep;
  private readonly numbering: Numbering;

  constructor(
    private readonly store: Store,
    private readonly book: BookSettings,
    readonly work: ReadonlySet<Work>,
    /** This outlives the pass. */
    private readonly audits: { notBefore: number },
  ) {
    this.numbering = new Numbering(store, book.name, work.has("rebuild"));
  }

  get foldsAll(): boolean {
    return this.work.has("fold") || this.work.has("repair") || this.work.has("rebuild");
  }

  async step(): Promise<"advanced" | "stalled" | "done"> {
    const { store, book } = this;
    if (this.last === undefined) await requireSeqIndexes(store, book.name);
    await monitorOf(store).searchIfDue();
    monitorOf(store).throwIfRefused();
    const state = await withView(store, { about: aboutState(book.name) }, (view) => inspect(view, book.name));
    this.watermark = state.totals?.watermark;
    const step = this.choose(state);
    if (!step) return "done";
    const attempt = JSON.stringify([
      step,
      state.epoch,
      state.counter,
      this.watermark,
      this.foldStep,
      this.numbering.size,
    ]);
    const isFutile = attempt === this.last;
    this.last = isFutile ? undefined : attempt;
    if (isFutile || (step === "audit" && !this.mayAudit)) return "stalled";
    try {
      await retrying(
        () => this.take(step, state),
        (error, failures) => this.mayRetry(error, failures),
      );
    } catch (error) {
      this.shrinkAfter(error, step === "fold" ? state.counter! - (this.watermark ?? 0) : Infinity);
    } finally {
      if (this.auditedAt) this.audits.notBefore = Date.now() + AUDIT_GAP * (Date.now() - this.auditedAt);
    }
    return "advanced";
  }

  private get mayAudit(): boolean {
    return this.auditedAt === undefined && Date.now() >= this.audits.notBefore;
  }

  private choose({ epoch, counter = 0, totals, status }: Inspected): Step | undefined {
    const { work } = this;
    if (!epoch) return "start epoch";
    if (status !== "valid" && !work.has("rebuild")) return "audit";
    if (status === "broken") return "end epoch";
    if (totals && work.has("regular audit") && this.mayAudit) return "audit";

    if (this.progress?.epoch !== String(epoch)) {
      this.progress = { epoch: String(epoch), hasDeletedOld: totals !== undefined, isNumbered: false };
      this.epochs++;
    }
    const { progress } = this;
    const watermark = totals?.watermark ?? 0;
    if (!progress.hasDeletedOld) return "delete old epochs";
    if (!progress.isNumbered) return counter - watermark >= this.foldStep ? "fold" : "number";
    progress.target ??= this.foldsAll ? counter : counter - this.foldStep + 1;
    return watermark < Math.min(progress.target, counter) ? "fold" : undefined;
  }

  private async take(step: Step, { epoch, counter }: Inspected): Promise<void> {
    const { store, book, progress } = this;
    switch (step) {
      case "start epoch":
        return startEpoch(store, book.name);
      case "end epoch":
        return void (await endEpoch(store, book.name, epoch));
      case "audit":
        // Otherwise the next search would find the same edit in the history, and ask for another audit.
        await monitorOf(store).searchNow();
        this.auditedAt ??= Date.now();
        return repair(store, book);
      case "delete old epochs":
        await deleteOldEpochs(store, book.name);
        progress!.hasDeletedOld = true;
        return;
      case "number":
        progress!.isNumbered = await this.numbering.step(counter!);
        return;
      case "fold":
        return fold(store, book, this.foldStep);
    }
  }

  private mayRetry(error: unknown, failures: number): boolean {
    if (!mayRunAgain(this.store, error) || hasCode(error, CODE.tooLargeForCache)) return false;
    // The step may have taken longer than the minute that the server allows a transaction.
    if (this.foldStep > tuning.foldStep / 16) this.foldStep = Math.ceil(this.foldStep / 2);
    return this.work.has("rebuild") || failures <= 3;
  }

  /** A step over very many accounts can be too much for a small server. The next steps are then half as large. */
  private shrinkAfter(error: unknown, lines: number): void {
    if (!hasCode(error, CODE.tooLargeForCache) || (this.foldStep <= 1 && this.numbering.size <= 1)) throw error;
    this.foldStep = Math.ceil(Math.min(this.foldStep, lines) / 2);
    this.numbering.size = Math.ceil(this.numbering.size / 2);
  }
}
