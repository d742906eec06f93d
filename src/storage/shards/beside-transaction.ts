// Some commands are sent outside a transaction, while that transaction waits for them. If a range of their collection is
// moving, they wait for the move, and the move waits for the transaction. So on a sharded cluster they have a time
// limit, after which the transaction starts again.
import type { mongo } from "mongoose";
import { CODE, hasCode, isOutage, TRANSIENT } from "../failures.js";
import type { ServerInfo } from "../server-info.js";

export interface TimeLimit {
  maxTimeMS?: number;
}

const LIMIT: TimeLimit = { maxTimeMS: 2_000 };

/** Runs such commands. Each must be given the `limit`. */
export function besideTransaction<T>({ topology }: ServerInfo, commands: (limit: TimeLimit) => Promise<T>): Promise<T> {
  if (topology !== "sharded") return commands({});
  return commands(LIMIT).catch((error: mongo.MongoError) => {
    if (isOutage(error) || hasCode(error, CODE.timeLimitExceeded)) error.addErrorLabel(TRANSIENT);
    throw error;
  });
}
