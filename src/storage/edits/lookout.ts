// Decides when to look for edits. It does so every few seconds while totals are in use, and has no timer or open
// stream that could keep the process alive.
import type { BookSettings } from "../../schemas/layout.js";
import { perStore, type Store } from "../store.js";
import { tuning } from "../totals/tuning.js";
import { ignore, waitAtMost } from "../turns.js";
import { outsideAnyCall } from "../../values/tracing.js";
import { look, type Outlook, UNKNOWN } from "./look.js";

interface Looking {
  done: Promise<void>;
  /** Settles when it is done, or when reads have waited long enough. */
  awaited: Promise<void>;
}

class Lookout {
  /** The last look that finished. It covers only the edits that were made before it started. */
  private last = { startedAt: -Infinity, outlook: UNKNOWN };
  private looking: Looking | undefined;

  constructor(private readonly store: Store) {}

  /** What is known of edits, by a look that is recent enough for this book. A read waits a little if there is none. */
  async outlook(book: BookSettings): Promise<Outlook> {
    const oldest = performance.now() - Math.min(2 * tuning.lookEveryMs, book.balanceSnapshotSec * 1000);
    if (this.last.startedAt < oldest) await this.start(true).awaited;
    else if (this.isDue) this.start(false);
    return this.last.startedAt < oldest ? UNKNOWN : this.last.outlook;
  }

  /** For background work, which can wait as long as a look takes. */
  async lookIfDue(): Promise<void> {
    if (this.isDue) await this.lookNow();
  }

  lookNow(): Promise<void> {
    return this.start(false).done;
  }

  private get isDue(): boolean {
    return performance.now() - this.last.startedAt >= tuning.lookEveryMs;
  }

  private start(isAwaited: boolean): Looking {
    if (this.looking) return this.looking;
    const startedAt = performance.now();
    const done = outsideAnyCall(() => look(this.store, isAwaited))
      .then((outlook) => {
        this.last = { startedAt, outlook };
      }, ignore)
      .finally(() => (this.looking = undefined));
    this.looking = { done, awaited: waitAtMost(tuning.lookWaitMs, done) };
    return this.looking;
  }
}

export const lookoutOf = perStore((store) => new Lookout(store));
