import { CODE, hasCode, isTransient, Patience } from "../failures.js";
import { isOpen, type Store } from "../store.js";
import type { BookSettings } from "../../schemas/layout.js";
import { readPosition, startEpoch } from "./counter.js";
import { fold } from "./fold.js";
import { canSweep, stopNumbering, Sweep } from "./sweep.js";
import { tuning } from "./tuning.js";

export interface CatchUp {
  /** Whether to leave less than a full step unfolded, because more is on its way. */
  lazily?: boolean;
  /** Whether to outlast rivals and outages, and to spare no line, rather than leave work to a later try. */
  insist?: boolean;
  onFolded?: ((lines: number) => void) | undefined;
}

/** Sweeps and folds, in small steps, until what was in the book's tail is in its totals. Resolves to whether it could. */
export async function catchUp(
  store: Store,
  book: BookSettings,
  { lazily, insist, onFolded }: CatchUp,
): Promise<boolean> {
  if (!(await canSweep(store, book.name))) return false;
  const sweep = new Sweep(store, book.name, insist ? 0 : tuning.sweepSpares);
  let patience = new Patience();
  /** Where the counter stood once no line was left to sweep. Later writes are not this run's concern. */
  let goal: number | undefined;
  let swept = false;
  let step = tuning.foldStep;
  for (let epoch: unknown; isOpen(store);) {
    try {
      const position = await readPosition(store, book.name);
      if (!position) {
        await startEpoch(store, book.name);
        swept = false;
        continue;
      }
      if (String(position.epoch) !== epoch) [epoch, goal] = [String(position.epoch), undefined];
      if (swept) goal ??= position.counter;
      const backlog = (goal ?? position.counter) - position.cursor;
      if (backlog >= step || (swept && backlog > 0 && !lazily)) {
        const moved = await fold(store, book, step);
        onFolded?.(position.cursor + moved);
      } else if (swept) return true;
      else swept = await sweep.step();
      patience = new Patience();
    } catch (error) {
      if (hasCode(error, CODE.documentValidation)) {
        stopNumbering(store);
        break;
      }
      if (!isTransient(error) || !patience.endures(error) || (!insist && patience.failures > 3)) throw error;
      // A step over very many accounts can be too much for a small server's cache, or for a transaction's minute.
      step = Math.ceil(Math.max(step / 2, tuning.foldStep / 16));
      await patience.pause();
    }
  }
  return false;
}
