// Group commit: the writes that are waiting share the next database transaction. One group is posted at a time.
//
// A write waits in one of three places:
// - The *main lane*, where it starts.
// - *Parked*, while it needs a lock that somebody else is holding. It goes back to the main lane when that is free.
// - The *side lane*, after a long conflict over anything else, such as a key. There the groups are halved until the
//   writes that conflict are alone, and those take turns to try again.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { ClientSession } from "mongoose";
import { isConflict, isOutage } from "../storage/failures.js";
import { RetryBudget, retryLimits } from "../storage/retry.js";
import { orderAfter } from "../storage/session.js";
import { isOpen, perStore, type Store } from "../storage/store.js";
import { transactNumbered } from "../storage/totals/index.js";
import { UnknownOutcome } from "../storage/transaction.js";
import { ignore, Turns } from "../storage/turns.js";
import { outsideAnyCall, publish, publishRetry } from "../values/tracing.js";
import { BusyLocks } from "./busy-locks.js";
import { failureOf, isLostRace } from "./failure.js";
import { Lane, Waiting } from "./lane.js";
import { contestedLocks } from "./locks.js";
import { post } from "./post.js";
import type { Outcome, PutOff, Request } from "./request.js";

/** Another process's group is over in a moment. So a conflict is first waited out by the whole group, in short pauses. */
const BRIEF_CONFLICT = { lastsMs: 600, pauseMs: 32 };
const MOST_RACES_LOST = 3;
/** How often the waiting writes are searched for those whose time is up. */
const EXPIRE_EVERY_MS = 250;
const ANSWERS_IN_A_TURN = { idle: 64, busy: 8 };

/**
 * Resolves the callers' promises a few at a time, because each caller may then spend time on its next entry.
 *
 * If another group is waiting, its round trips start first and continue in between. Otherwise more callers are answered
 * at once, so that their next entries form a larger group.
 */
async function answer(answers: readonly [Waiting, Outcome][], backlog: number): Promise<void> {
  const isBusy = backlog >= ANSWERS_IN_A_TURN.idle;
  const inATurn = isBusy ? ANSWERS_IN_A_TURN.busy : ANSWERS_IN_A_TURN.idle;
  for (const [index, [write, outcome]] of answers.entries()) {
    if (index % inATurn === 0 && (index > 0 || isBusy)) await nextTurn();
    write.settle(outcome);
  }
}

function refuse(write: Waiting, error: unknown): void {
  write.settle({ refusal: failureOf(write.request, error) });
}

class Queue {
  private readonly main = new Lane();
  private readonly side = new Lane();
  private parked: Waiting[] = [];
  private readonly busyLocks: BusyLocks;
  private readonly turns = new Turns();
  /** The failures since a group last got through. They count for every write that is waiting, whichever one met them. */
  private budget = new RetryBudget();
  private lastConflict: unknown;
  private expiring: NodeJS.Timeout | undefined;
  /** Kept after an outage. If the abort was lost too, the next transaction on the same session ends the one left open. */
  private session: ClientSession | undefined;

  constructor(private readonly store: Store) {
    this.busyLocks = new BusyLocks(store, {
      onFreed: () => this.unpark(),
      onOutage: (error, started) => this.noteFailure(error, started),
    });
  }

  add(request: Request): Promise<Outcome> {
    return new Promise((settle) => {
      this.main.writes.push(new Waiting(request, settle));
      this.start(this.main);
    });
  }

  private start(lane: Lane): void {
    if (!lane.isRunning && lane.writes.length > 0) void outsideAnyCall(() => this.drain(lane));
  }

  private async drain(lane: Lane): Promise<void> {
    lane.isRunning = true;
    do {
      // Callers that were just answered, or that commit in the same tick, get to join. Nobody waits for a timer.
      await nextTurn();
      const pauseMs = await this.turns.take(() => this.attempt(lane));
      if (pauseMs > 0) await sleep(pauseMs);
    } while (lane.writes.length > 0);
    Object.assign(lane, { isRunning: false, groupSize: Infinity, conflictSince: undefined });
    this.restIfIdle();
  }

  /** Posts the next group of a lane, and resolves to how long the lane is to pause. */
  private async attempt(lane: Lane): Promise<number> {
    const sideClaims = new Set(lane === this.main ? this.side.writes.flatMap(({ claims }) => claims) : []);
    const group = lane.takeGroup((write) => this.divert(write, sideClaims));
    if (group.length === 0) return 0;
    const started = Date.now();
    let outcomes: (Outcome | PutOff)[];
    try {
      outcomes = await this.postGroup(group, (error) => this.noteFailure(error, started));
    } catch (error) {
      return this.recover(lane, group, error);
    }
    this.budget = new RetryBudget();
    lane.groupSize *= 2;
    lane.conflictSince = undefined;
    const answers: [Waiting, Outcome][] = [];
    const putOff: Waiting[] = [];
    outcomes.forEach((outcome, index) => {
      const write = group[index]!;
      if (!("putOff" in outcome)) return void answers.push([write, outcome]);
      write.locks = outcome.locks;
      write.request.cancellation?.waitAgain();
      putOff.push(write);
    });
    lane.putFirst(putOff);
    void answer(answers, lane.writes.length);
    return 0;
  }

  private async postGroup(
    group: readonly Waiting[],
    onOutage: (error: unknown) => void,
  ): Promise<(Outcome | PutOff)[]> {
    const { store } = this;
    const requests = group.map(({ request }) => request);
    for (const { cancellation } of requests) cancellation?.beginAttempt();
    const started = performance.now();
    const session = (this.session ??= store.client.startSession());
    const callersSessions = requests.flatMap((request) => request.session ?? []);
    for (const each of callersSessions) orderAfter(session, each);
    // A void or a capture learns its size only as it runs.
    const shared = requests.length > 1 && requests.every(({ subject }) => !subject);
    const context = { store, session, shared, busyLocks: this.busyLocks.names };
    const loads = requests.flatMap((request) => request.loads);
    const outcomes = await transactNumbered(store, loads, (stamps) => post(context, requests, stamps), {
      session,
      onOutage,
    });
    for (const each of callersSessions) orderAfter(each, session);
    this.endSession();
    publish({ kind: "group", size: group.length, milliseconds: performance.now() - started });
    return outcomes;
  }

  /** Decides what becomes of a group that has failed, and returns how long its lane is to pause. */
  private recover(lane: Lane, group: Waiting[], error: unknown): number {
    if (!isOutage(error)) this.endSession();
    const isBadWrite =
      !isOutage(error) && !isConflict(error) && !(isLostRace(error) && ++group[0]!.racesLost < MOST_RACES_LOST);
    if (error instanceof UnknownOutcome || !isOpen(this.store) || (isBadWrite && group.length === 1)) {
      for (const write of group) refuse(write, error);
      return 0;
    }
    publishRetry(error);
    for (const { request } of group) request.cancellation?.waitAgain();
    if (isConflict(error)) return this.recoverFromConflict(lane, group, error);
    lane.conflictSince = undefined;
    lane.putFirst(this.unexpired(group));
    if (!isBadWrite) return this.budget.pauseMs;
    lane.groupSize = group.length >> 1;
    return 0;
  }

  private recoverFromConflict(lane: Lane, failed: Waiting[], error: unknown): number {
    this.noteFailure((this.lastConflict = error), Date.now());
    const group = this.unexpired(failed);
    const locks = contestedLocks(error);
    lane.conflictSince ??= Date.now();
    if ((locks || lane === this.main) && Date.now() - lane.conflictSince < BRIEF_CONFLICT.lastsMs) {
      lane.putFirst(group);
      return Math.random() * BRIEF_CONFLICT.pauseMs;
    }
    lane.conflictSince = undefined;
    if (locks) {
      // The next attempt puts off the writes that need one of them.
      this.busyLocks.add(locks);
      lane.putFirst(group);
    } else if (lane === this.side && group.length > 1) {
      lane.groupSize = group.length >> 1;
      lane.putFirst(group);
    } else {
      for (const write of group) this.moveToSide(write);
      if (lane === this.side) return this.budget.pauseMs / Math.max(lane.writes.length, 1);
    }
    return 0;
  }

  /** Takes a write that need not be tried now to where it belongs, and says whether it did. */
  private divert(write: Waiting, sideClaims: ReadonlySet<string>): boolean {
    if (this.expire(write)) return true;
    if (this.needsBusyLock(write)) {
      write.setAside(true);
      this.parked.push(write);
    } else if (write.claims.some((claim) => sideClaims.has(claim))) this.moveToSide(write);
    else return false;
    this.startExpiring();
    return true;
  }

  private needsBusyLock({ locks }: Waiting): boolean {
    return locks?.some((name) => this.busyLocks.names.has(name)) === true;
  }

  private moveToSide(write: Waiting): void {
    write.setAside(true);
    this.side.writes.push(write);
    this.start(this.side);
  }

  private unpark(): void {
    const freed = this.parked.filter((write) => !this.needsBusyLock(write));
    this.parked = this.parked.filter((write) => this.needsBusyLock(write));
    for (const write of freed) write.setAside(false);
    this.main.putFirst(freed);
    this.start(this.main);
  }

  private noteFailure(error: unknown, started: number): void {
    this.budget.note(error, started);
    this.startExpiring();
  }

  /** Settles a write whose signal is aborted or whose time is up, and says whether it did. */
  private expire(write: Waiting): boolean {
    const signal = write.request.cancellation?.signal;
    if (signal?.aborted) write.settle({ refusal: signal.reason });
    else if (this.budget.failures > 0 && this.budget.isSpent(write.arrivedAt)) refuse(write, this.budget.lastError);
    else if (write.asideMs >= retryLimits.conflictMs) refuse(write, this.lastConflict);
    else return false;
    return true;
  }

  private unexpired(writes: readonly Waiting[]): Waiting[] {
    return writes.filter((write) => !this.expire(write));
  }

  /** An attempt can hang for as long as the driver looks for a server, so the writes behind it expire on a timer. */
  private startExpiring(): void {
    this.expiring ??= setInterval(() => {
      for (const lane of [this.main, this.side]) lane.writes = this.unexpired(lane.writes);
      this.parked = this.unexpired(this.parked);
      this.restIfIdle();
    }, EXPIRE_EVERY_MS).unref();
  }

  private restIfIdle(): void {
    if (this.main.isRunning || this.side.isRunning || this.parked.length > 0) return;
    clearInterval(this.expiring);
    this.expiring = undefined;
    this.budget = new RetryBudget();
    this.endSession();
  }

  private endSession(): void {
    void this.session?.endSession().catch(ignore);
    this.session = undefined;
  }
}

const queueOf = perStore((store) => new Queue(store));

export function enqueue(store: Store, request: Request): Promise<Outcome> {
  return queueOf(store).add(request);
}
