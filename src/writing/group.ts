// Posts one group of waiting writes in one database transaction, and answers their callers.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { ClientSession } from "mongoose";
import { transactNumbered } from "../cache/index.js";
import { hasBulkWrite } from "../storage/bulk-write.js";
import { CODE, hasCode, isOutage } from "../storage/failures.js";
import { orderAfter } from "../storage/session.js";
import type { Store } from "../storage/store.js";
import { ignore } from "../storage/turns.js";
import { publish } from "../values/tracing.js";
import type { Waiting } from "./lane.js";
import { PeriodNotOpen } from "./periods.js";
import { post } from "./post.js";
import { booksOf, type Outcome, type PutOff, type Request } from "./request.js";

/** A larger `commitAll` gets more time, in case the server has been told to allow that. */
const LINES_IN_THE_USUAL_TIME = 20_000;
const ANSWERS_IN_A_TURN = { idle: 64, busy: 8 };

/** Whether an optimistic attempt may have failed by a wrong assumption. What the server refused may not have been due at all. */
function mayBeFromAssuming(error: unknown): boolean {
  const isRefusedWrite = (error as { writeErrors?: unknown[] }).writeErrors?.[0] !== undefined;
  return error instanceof PeriodNotOpen || hasCode(error, CODE.duplicateKey) || isRefusedWrite;
}

export class GroupPoster {
  /** Kept after an outage. If the abort was lost too, the next transaction on the same session ends the one left open. */
  private session: ClientSession | undefined;

  constructor(
    private readonly store: Store,
    private readonly busyLocks: ReadonlySet<string>,
  ) {}

  /** Makes one attempt, and resolves to an outcome for each request. */
  async post(
    requests: readonly Request[],
    isContended: boolean,
    onOutage: (error: unknown) => void,
  ): Promise<(Outcome | PutOff)[]> {
    const { store, busyLocks } = this;
    for (const { cancellation } of requests) cancellation?.beginAttempt();
    const started = performance.now();
    const session = (this.session ??= store.client.startSession());
    const callersSessions = requests.flatMap((request) => request.session ?? []);
    for (const each of callersSessions) orderAfter(session, each);
    // A void or a capture learns its size only as it runs.
    const shared = requests.length > 1 && requests.every(({ target }) => !target);
    const context = { store, session, shared, busyLocks, isContended };
    const loads = requests.flatMap((request) => request.loads);
    try {
      const size = Math.ceil(loads.reduce((sum, { lines }) => sum + lines, 1) / LINES_IN_THE_USUAL_TIME);
      const options = { session, size, onOutage, about: { books: booksOf(requests) } };
      const run = (isOptimistic: boolean): Promise<(Outcome | PutOff)[]> =>
        transactNumbered(store, loads, (numbers) => post({ ...context, isOptimistic }, requests, numbers), options);
      const runAgain = (error: unknown): Promise<(Outcome | PutOff)[]> =>
        mayBeFromAssuming(error) ? run(false) : Promise.reject(error);
      // Where each collection takes a round trip, a wrong assumption would cost more of them than a right one saves.
      const outcomes = await (hasBulkWrite(store) ? run(true).catch(runAgain) : run(false));
      for (const each of callersSessions) orderAfter(each, session);
      publish({ kind: "group", size: requests.length, milliseconds: performance.now() - started });
      this.endSession();
      return outcomes;
    } catch (error) {
      if (!isOutage(error) || session.hasEnded) this.endSession();
      throw error;
    }
  }

  endSession(): void {
    void this.session?.endSession().catch(ignore);
    this.session = undefined;
  }
}

/**
 * Resolves the callers' promises a few at a time, because each caller may then spend time on its next entry.
 *
 * If another group is waiting, its round trips start first and continue in between. Otherwise more callers are answered
 * at once, so that their next entries form a larger group.
 */
export async function answer(answers: readonly [Waiting, Outcome][], backlog: number): Promise<void> {
  const isBusy = backlog >= ANSWERS_IN_A_TURN.idle;
  const inATurn = isBusy ? ANSWERS_IN_A_TURN.busy : ANSWERS_IN_A_TURN.idle;
  for (const [index, [write, outcome]] of answers.entries()) {
    if (index % inATurn === 0 && (index > 0 || isBusy)) await nextTurn();
    write.settle(outcome);
  }
}
