// How long the library keeps trying, and the loop that does it.
import { setTimeout as sleep } from "node:timers/promises";
import { publishRetry } from "../values/tracing.js";
import { isConflict } from "./failures.js";

/** The server lets a transaction last a minute, so conflicts get longer than outages do. Tests shorten these. */
export const retryLimits = { outageMs: 30_000, conflictMs: 120_000, transactionMs: 60_000 };

/** Records an unbroken run of failures, and says when it has lasted too long. */
export class RetryBudget {
  failures: number = 0;
  lastError: unknown;
  private since = Infinity;
  private outageSince = Infinity;

  /** Records that an attempt which began at `started` has failed. */
  note(error: unknown, started: number): void {
    // These two errors come only after a long wait, which was part of the outage.
    const isLate = /^Mongo(ServerSelection|NetworkTimeout)Error$/.test((error as Error | undefined)?.name ?? "");
    const at = isLate ? started : Date.now();
    this.failures++;
    this.lastError = error;
    this.since = Math.min(this.since, at);
    // A conflict is an answer from the server, so it ends an outage.
    this.outageSince = isConflict(error) ? Infinity : Math.min(this.outageSince, at);
  }

  /** Whether it is time to give up, for work that has been waiting since `from`. */
  isSpent(from: number = 0): boolean {
    return this.outageSince === Infinity
      ? Date.now() - Math.max(this.since, from) >= retryLimits.conflictMs
      : Date.now() - Math.max(this.outageSince, from) >= retryLimits.outageMs;
  }

  /** A random time that grows with the failures, so that rivals fall out of step. */
  get pauseMs(): number {
    return Math.random() * Math.min(3 * 1.5 ** this.failures, 250);
  }
}

/** The last conflict that some writes met. Soon after one, another is likely. */
export class LastConflict {
  error: unknown;
  private at = -Infinity;

  note(error: unknown): void {
    this.error = error;
    this.at = Date.now();
  }

  isWithin(milliseconds: number): boolean {
    return Date.now() - this.at < milliseconds;
  }
}

/** Runs `attempt` until it succeeds. It throws the last error once `mayRetry` says no, or the time is up. */
export async function retrying<T>(
  attempt: () => Promise<T>,
  mayRetry: (error: unknown, failures: number) => boolean | Promise<boolean>,
): Promise<T> {
  const budget = new RetryBudget();
  for (;;) {
    const started = Date.now();
    try {
      return await attempt();
    } catch (error) {
      budget.note(error, started);
      if (!(await mayRetry(error, budget.failures)) || budget.isSpent()) throw error;
      publishRetry(error);
      await sleep(budget.pauseMs);
    }
  }
}
