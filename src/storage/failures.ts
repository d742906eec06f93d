// What the server's errors mean for a retry.
import { setTimeout as sleep } from "node:timers/promises";
import type { mongo } from "mongoose";

export const CODE = {
  badValue: 2,
  unauthorized: 13,
  namespaceNotFound: 26,
  namespaceExists: 48,
  timeLimitExceeded: 50,
  writeConflict: 112,
  commandNotSupported: 115,
  documentValidation: 121,
  changeStreamFatal: 280,
  historyLost: 286,
  lifetimeExceeded: 290,
  tooLargeForMemory: 292,
  tooLargeForCache: 388,
  atlasError: 8000,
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
  const isUnreachable = /^Mongo(Network|ServerSelection)/.test((error as Error | undefined)?.name ?? "");
  // The second spelling is that of the driver in Mongoose 8.
  const labels = ["TransientTransactionError", "PoolRequestedRetry", "PoolRequstedRetry"];
  return isUnreachable || labels.some((label) => hasLabel(error, label));
}

/** The codes of a server that is shutting down, is changing its primary, or cannot reach another member. */
const OUTAGE_CODES = [6, 7, 43, 89, 91, 133, 134, 175, 189, 262, 9001, 10107, 11600, 11601, 11602, 13435, 13436];

/** Whether a command failed for a reason that will pass, and so says nothing about the server. */
export function isOutage(error: unknown): boolean {
  const isResumable = hasLabel(error, "ResumableChangeStreamError");
  return isTransient(error) || isResumable || OUTAGE_CODES.some((code) => hasCode(error, code));
}

/** Whether the server has answered that this user may not run a command, or that it has no such command. */
export function isRefusal(error: unknown): boolean {
  const isAtlasRefusal = hasCode(error, CODE.atlasError) && /not (allowed|authorized|supported)/i.test(String(error));
  return isAtlasRefusal || hasCode(error, CODE.unauthorized) || hasCode(error, CODE.commandNotSupported);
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
