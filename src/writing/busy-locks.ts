// The locks that somebody else's open transaction may be holding. The server does not say which lock a conflict was
// over, or when it is free again. So this tries the locks, in transactions that it aborts.
import { setTimeout as sleep } from "node:timers/promises";
import { isConflict } from "../storage/failures.js";
import type { Store } from "../storage/store.js";
import { withoutCommit } from "../storage/transaction.js";
import { takeLocks } from "./locks.js";

const POLL_MS = 100;

interface Listener {
  onFreed(): void;
  onOutage(error: unknown, started: number): void;
}

export class BusyLocks {
  readonly names: Set<string> = new Set();
  private isWatching = false;

  constructor(
    private readonly store: Store,
    private readonly listener: Listener,
  ) {}

  /** Counts these locks as busy, each until it is seen to be free. */
  add(names: readonly string[]): void {
    for (const name of names) this.names.add(name);
    if (!this.isWatching) void this.watch();
  }

  private async watch(): Promise<void> {
    this.isWatching = true;
    while (this.names.size > 0) {
      await this.dropFree([...this.names].sort());
      if (this.names.size > 0) await sleep(Math.random() * POLL_MS);
    }
    this.isWatching = false;
  }

  /** Finds the free locks among these, by halves. */
  private async dropFree(names: string[]): Promise<void> {
    if (!(await this.isAnyHeld(names))) {
      for (const name of names) this.names.delete(name);
      this.listener.onFreed();
    } else if (names.length > 1) {
      await this.dropFree(names.slice(0, names.length >> 1));
      await this.dropFree(names.slice(names.length >> 1));
    }
  }

  /** Any failure but a conflict counts as free, so that the writes go on to meet it themselves. */
  private isAnyHeld(names: string[]): Promise<boolean> {
    const { store } = this;
    const started = Date.now();
    const onOutage = (error: unknown): void => this.listener.onOutage(error, started);
    const trying = withoutCommit(store, (session) => takeLocks({ store, session }, names), { w: 1, onOutage });
    return trying.then(() => false, isConflict);
  }
}
