import type { BookSettings } from "../../schemas/layout.js";
import { lookoutOf } from "../edits/lookout.js";
import { CODE, hasCode, isTransient, Patience } from "../failures.js";
import { withView } from "../isolation.js";
import { isOpen, type Store } from "../store.js";
import { deleteOldEpochs, startEpoch } from "./counter.js";
import { fold } from "./fold.js";
import { mend } from "./mend.js";
import { inspect } from "./state.js";
import { canSweep, stopNumbering, Sweep } from "./sweep.js";
import { tuning } from "./tuning.js";

export interface CatchUp {
  /** Whether to leave less than a full step unfolded, because more is on its way. */
  lazily?: boolean;
  /** Whether to outlast rivals and outages, rather than leave work to a later try. */
  insist?: boolean;
  /** Whether to compare the totals with the lines even if nothing puts them in doubt. */
  audit?: boolean;
  onFolded?: ((lines: number) => void) | undefined;
}

/** Mends, sweeps and folds, in small steps, until the book's tail is in its totals. Resolves to whether it could. */
export async function catchUp(store: Store, book: BookSettings, wanted: CatchUp): Promise<boolean> {
  if (!(await canSweep(store, book.name))) return false;
  const { lazily, insist, onFolded } = wanted;
  const sweep = new Sweep(store, book.name, insist === true);
  let patience = new Patience();
  /** Where the counter stood once no line was left to sweep. Later writes are not this run's concern. */
  let goal: number | undefined;
  let [swept, audit, step, backlog] = [false, wanted.audit, tuning.foldStep, 0];
  for (let current: unknown; isOpen(store);) {
    try {
      await lookoutOf(store).keepUp();
      const { epoch, counter = 0, folded, verdict } = await withView(store, {}, (view) => inspect(view, book.name));
      if (!epoch) await startEpoch(store, book.name);
      else if (verdict !== "sound" || audit) {
        await mend(store, book);
        audit = false;
      } else {
        if (String(epoch) !== current) {
          if (!folded) await deleteOldEpochs(store, book.name);
          [current, goal, swept] = [String(epoch), undefined, false];
        }
        if (folded) onFolded?.(folded.cursor);
        if (swept) goal ??= counter;
        backlog = (goal ?? counter) - (folded?.cursor ?? 0);
        if (backlog >= step || (swept && backlog > 0 && !lazily)) await fold(store, book, step);
        else if (swept) return true;
        else swept = await sweep.step(counter);
      }
      patience = new Patience();
    } catch (error) {
      if (hasCode(error, CODE.documentValidation)) {
        stopNumbering(store);
        break;
      }
      // A step over very many accounts can be too much for a small server's cache, or for a transaction's minute.
      if (hasCode(error, CODE.tooLargeForCache) && (step > 1 || sweep.size > 1)) {
        step = Math.ceil(Math.min(step, Math.max(backlog, 1)) / 2);
        sweep.size = Math.ceil(sweep.size / 2);
        continue;
      }
      if (!isTransient(error) || !patience.endures(error) || (!insist && patience.failures > 3)) throw error;
      step = Math.min(step, Math.ceil(Math.max(step / 2, tuning.foldStep / 16)));
      await patience.pause();
    }
  }
  return false;
}
