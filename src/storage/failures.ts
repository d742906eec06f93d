// What the server's errors mean for a retry.
import type { mongo } from "mongoose";

export const CODE = {
  badValue: 2,
  unauthorized: 13,
  lockTimeout: 24,
  namespaceNotFound: 26,
  lockBusy: 46,
  namespaceExists: 48,
  timeLimitExceeded: 50,
  commandNotFound: 59,
  writeConflict: 112,
  commandNotSupported: 115,
  conflictingOperation: 117,
  documentValidation: 121,
  databaseDropPending: 215,
  snapshotTooOld: 239,
  snapshotUnavailable: 246,
  staleChunkHistory: 250,
  changeStreamFatal: 280,
  historyLost: 286,
  lifetimeExceeded: 290,
  tooLargeForMemory: 292,
  cannotDropShardKeyIndex: 370,
  tooLargeForCache: 388,
  atlasError: 8000,
  duplicateKey: 11000,
} as const;

/** The label of an error after which the whole database transaction may be run again. */
export const TRANSIENT = "TransientTransactionError";

export function hasCode(error: unknown, code: number): boolean {
  return (error as { code?: number } | undefined)?.code === code;
}

export function hasLabel(error: unknown, label: string): boolean {
  return (error as Partial<mongo.MongoError> | undefined)?.hasErrorLabel?.(label) === true;
}

/** Whether another open transaction has written to the same document. */
export function isConflict(error: unknown): boolean {
  return hasCode(error, CODE.writeConflict);
}

/** The codes of a server that is moving a database (319), or has more work than it will take on. */
const OVERLOAD_CODES = [319, 365, 433, 449, 462];

/** Whether the server, or the driver's pool of connections, has turned a command away for now. */
export function isOverload(error: unknown): boolean {
  const isPoolFull = (error as Error | undefined)?.name === "MongoWaitQueueTimeoutError";
  return isPoolFull || hasLabel(error, "SystemOverloadedError") || OVERLOAD_CODES.some((code) => hasCode(error, code));
}

/**
 * Whether a database transaction of our own, which failed before its commit was sent, may be run again. The driver
 * leaves its label off some outages, such as a pool that another operation's failure has cleared.
 */
export function isTransient(error: unknown): boolean {
  const isUnreachable = /^Mongo(Network|ServerSelection)/.test((error as Error | undefined)?.name ?? "");
  // The second spelling is that of the driver in Mongoose 8.
  const labels = [TRANSIENT, "PoolRequestedRetry", "PoolRequstedRetry"];
  return isUnreachable || isOverload(error) || labels.some((label) => hasLabel(error, label));
}

/** The codes of a server that is shutting down, is changing its primary, cannot reach another, or has lost track of a moving range. */
const OUTAGE_CODES = [
  6, 7, 43, 89, 91, 133, 134, 175, 189, 202, 262, 9001, 10107, 11600, 11601, 11602, 13388, 13435, 13436,
];

/** Whether a command failed for a reason that will pass, other than a conflict. */
export function isOutage(error: unknown): boolean {
  const isResumable = hasLabel(error, "ResumableChangeStreamError");
  if (isConflict(error)) return false;
  return isTransient(error) || isResumable || OUTAGE_CODES.some((code) => hasCode(error, code));
}

/** Whether the app has closed the driver's client. Mongoose does not know of that, unless it was asked to close it. */
export function isClosedClient(error: unknown): boolean {
  const name = (error as Error | undefined)?.name ?? "";
  return /^Mongo(ClientClosed|NotConnected|TopologyClosed|ServerClosed|PoolClosed|ExpiredSession)Error$/.test(name);
}

/** Whether the server has answered that this user may not run a command, or that it has no such command. */
export function isRefusal(error: unknown): boolean {
  const isAtlasRefusal = hasCode(error, CODE.atlasError) && /not (allowed|authorized|supported)/i.test(String(error));
  return isAtlasRefusal || hasCode(error, CODE.unauthorized) || hasCode(error, CODE.commandNotSupported);
}

/** For a `catch` that goes on without what this user may not read or write. */
export function unlessForbidden(error: unknown): undefined {
  if (!hasCode(error, CODE.unauthorized)) throw error;
}
