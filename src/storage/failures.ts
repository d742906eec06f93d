// What the server's errors mean for a retry.
import { setTimeout as sleep } from "node:timers/promises";
import type { mongo } from "mongoose";

export const CODE = {
  badValue: 2,
  unauthorized: 13,
  namespaceNotFound: 26,
  cursorNotFound: 43,
  namespaceExists: 48,
  timeLimitExceeded: 50,
  writeConflict: 112,
  documentValidation: 121,
  changeStreamFatal: 280,
  historyLost: 286,
  lifetimeExceeded: 290,
  tooLargeForCache: 388,
  duplicateKey: 11000,
} as const;

export function hasCode(error: unknown, code: number): boolean {
  return (error as { code?: number } | undefined)?.code === code;
}

export function hasLabel(error: unknown, label: string): boolean {
  return (error as Partial<mongo.MongoError> | undefined)?.hasErrorLabel?.(label) === true;
}

/**
 * Whether a database transaction of our own, which failed before its commit was sent, may be run again. The driver
 * leaves its label off some outages, such as a pool that another operation's failure has cleared.
 */
export function isTransient(error: unknown): boolean {
  const isOutage = /^Mongo(Network|ServerSelection)/.test((error as Error | undefined)?.name ?? "");
  // The second spelling is that of the driver in Mongoose 8.
  const labels = ["TransientTransactionError", "PoolRequestedRetry", "PoolRequstedRetry"];
  return isOutage || labels.some((label) => hasLabel(error, label));
}

/** Counts the failures of one piece of work, and decides when to give up. */
export class Patience {
  failures: number = 0;
  private since: number | undefined;
  private outageSince: number | undefined;

  /** The time since its first failure. */
  get waitedMs(): number {
    return this.since === undefined ? 0 : Date.now() - this.since;
  }

  /** Notes a failure. A rival's transaction can last a minute, so conflicts get longer than outages do. */
  endures(error: unknown): boolean {
    const now = Date.now();
    this.failures++;
    this.since ??= now;
    // A conflict is an answer from the server, so it ends an outage.
    this.outageSince = hasCode(error, CODE.writeConflict) ? undefined : (this.outageSince ?? now);
    return this.outageSince === undefined ? now - this.since < 120_000 : now - this.outageSince < 30_000;
  }

  /** Waits a random time that grows with the failures, so that rivals fall out of step. */
  pause(): Promise<void> {
    return sleep(Math.random() * Math.min(3 * 1.5 ** this.failures, 250));
  }
}
