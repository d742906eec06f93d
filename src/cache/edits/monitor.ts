// Decides when to search for edits. It does so every few seconds while totals are in use, and has no timer or open
// stream that could keep the process alive.
import type { BookSettings } from "../../schemas/layout.js";
import { perStore, type Store } from "../../storage/store.js";
import { tuning } from "../../storage/tuning.js";
import { ignore, waitAtMost } from "../../storage/turns.js";
import { outsideAnyCall } from "../../values/tracing.js";
import { searchForEdits, searchLagMs, type SearchOutcome, UNKNOWN } from "./search.js";

type Listener = (outcome: SearchOutcome) => void;

interface Running {
  done: Promise<void>;
  /** Resolves when it is done, or when reads have waited long enough. */
  awaited: Promise<void>;
  /** One for each book that was read meanwhile, by its name. */
  listeners: Map<string, Listener>;
}

class EditMonitor {
  /** The last search that finished. It covers only the edits that were made before it started. */
  private last = { startedAt: -Infinity, outcome: UNKNOWN };
  private running: Running | undefined;

  constructor(private readonly store: Store) {}

  /**
   * The outcome of a search that is recent enough for this book. A read waits a little if there is none. If a newer
   * search is then still running, `onNewer` gets its outcome later.
   */
  async recentSearch(book: BookSettings, onNewer: Listener): Promise<SearchOutcome> {
    const allowedMs = book.balanceSnapshotSec * 1000 - searchLagMs(this.store);
    if (allowedMs <= 0) return { kind: "no access" };
    const oldest = performance.now() - Math.min(2 * tuning.searchEveryMs, allowedMs);
    if (this.last.startedAt < oldest) await this.start(true).awaited;
    else if (this.isDue) this.start(false);
    this.running?.listeners.set(book.name, onNewer);
    return this.last.startedAt < oldest ? UNKNOWN : this.last.outcome;
  }

  /** For upkeep, which can wait as long as a search takes. */
  async searchIfDue(): Promise<void> {
    if (this.isDue) await this.searchNow();
  }

  searchNow(): Promise<void> {
    return this.start(false).done;
  }

  /** Throws the server's error if the last search found an edit that it could not record. */
  throwIfRefused(): void {
    if (this.last.outcome.kind === "refused") throw this.last.outcome.error;
  }

  private get isDue(): boolean {
    return performance.now() - this.last.startedAt >= tuning.searchEveryMs;
  }

  private start(isAwaited: boolean): Running {
    if (this.running) return this.running;
    const startedAt = performance.now();
    const listeners = new Map<string, Listener>();
    const end = (outcome: SearchOutcome | undefined): void => {
      this.running = undefined;
      if (!outcome) return;
      this.last = { startedAt, outcome };
      for (const listener of listeners.values()) listener(outcome);
    };
    const done = outsideAnyCall(() => searchForEdits(this.store, isAwaited))
      .catch(ignore)
      .then(end);
    this.running = { done, awaited: waitAtMost(tuning.searchWaitMs, done), listeners };
    return this.running;
  }
}

export const monitorOf = perStore((store) => new EditMonitor(store));
