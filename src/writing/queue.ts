// Group commit: the writes that are waiting share the next database transaction. One group is posted at a time.
// On a sharded cluster each shard has a queue of its own, so that a group commits on one shard, and waits for no other.
//
// A write waits in one of three places:
// - The *main lane*, where it starts.
// - *Parked*, while it needs a lock that somebody else is holding. It goes back to the main lane when that is free.
// - The *side lane*, after a long conflict over anything else, such as a key. There the groups are halved until the
//   writes that conflict are alone, and those take turns to try again.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { isConflict, isOutage } from "../storage/failures.js";
import { LastConflict, RetryBudget, retryLimits } from "../storage/retry.js";
import { learnHome, perHome } from "../storage/shards/homes.js";
import { isOpen, type Store } from "../storage/store.js";
import { UnknownOutcome } from "../storage/transaction.js";
import { Turns } from "../storage/turns.js";
import { outsideAnyCall, publishRetry } from "../values/tracing.js";
import { BusyLocks } from "./busy-locks.js";
import { isLostRace } from "./failure.js";
import { answer, GroupPoster } from "./group.js";
import { Lane, Waiting } from "./lane.js";
import { contestedLocks } from "./locks.js";
import { booksOf, type Outcome, type PutOff, type Request } from "./request.js";

/** Another process's group is over in a moment. So a conflict is first waited out by the whole group, in short pauses. */
const BRIEF_CONFLICT = { lastsMs: 600, pauseMs: 32 };
/** For this long after a conflict, another is likely. */
const CONTENDED_MS = 1_000;
const MOST_RACES_LOST = 3;
/** How often the waiting writes are searched for those whose time is up. */
const EXPIRE_EVERY_MS = 250;

class Queue {
  private readonly main = new Lane();
  private readonly side = new Lane();
  private parked: Waiting[] = [];
  private readonly busyLocks: BusyLocks;
  private readonly poster: GroupPoster;
  private readonly turns = new Turns();
  /** The failures since a group last got through. They count for every write that is waiting, whichever one met them. */
  private budget = new RetryBudget();
  private readonly lastConflict = new LastConflict();
  private expiring: NodeJS.Timeout | undefined;

  constructor(private readonly store: Store) {
    this.busyLocks = new BusyLocks(store, {
      onFreed: () => this.unpark(),
      onOutage: (error, started) => this.noteFailure(error, started),
    });
    this.poster = new GroupPoster(store, this.busyLocks.names);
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
    lane.stop();
    this.restIfIdle();
  }

  /** Posts the next group of a lane. This and the methods that it ends in give the time for which the lane is to pause. */
  private async attempt(lane: Lane): Promise<number> {
    const sideClaims = new Set(lane === this.main ? this.side.writes.flatMap(({ claims }) => claims) : []);
    const group = lane.takeGroup((write) => this.settleIfOver(write) || this.divert(write, sideClaims));
    if (group.length === 0) return 0;
    const requests = group.map(({ request }) => request);
    const started = Date.now();
    const isContended = lane === this.side || this.lastConflict.isWithin(CONTENDED_MS);
    return this.poster
      .post(requests, isContended, (outage) => this.noteFailure(outage, started))
      .then(
        (outcomes) => this.afterSuccess(lane, group, outcomes),
        (error: unknown) => this.afterFailure(lane, group, error),
      );
  }

  private afterSuccess(lane: Lane, group: Waiting[], outcomes: (Outcome | PutOff)[]): number {
    this.budget = new RetryBudget();
    lane.groupSize *= 2;
    lane.conflictSince = undefined;
    const answers: [Waiting, Outcome][] = [];
    const putOff: Waiting[] = [];
    for (const [index, write] of group.entries()) {
      const outcome = outcomes[index]!;
      if ("putOff" in outcome) {
        write.locks = outcome.locks;
        putOff.push(write);
      } else answers.push([write, outcome]);
    }
    lane.putFirst(this.toTryAgain(putOff));
    void answer(answers, lane.writes.length);
    return 0;
  }

  private afterFailure(lane: Lane, group: Waiting[], error: unknown): number {
    if (isLostRace(error)) group[0]!.racesLost++;
    const mayPass =
      isOutage(error) || isConflict(error) || (isLostRace(error) && group[0]!.racesLost < MOST_RACES_LOST);
    if (error instanceof UnknownOutcome || !isOpen(this.store) || (!mayPass && group.length === 1)) {
      for (const write of group) write.refuse(error);
      return 0;
    }
    publishRetry(error);
    if (isConflict(error)) return this.afterConflict(lane, group, error);
    lane.conflictSince = undefined;
    lane.putFirst(this.toTryAgain(group));
    if (mayPass) return this.budget.pauseMs;
    // One of the writes may have caused the failure.
    lane.groupSize = group.length >> 1;
    return 0;
  }

  private afterConflict(lane: Lane, failed: Waiting[], error: unknown): number {
    this.lastConflict.note(error);
    this.noteFailure(error, Date.now());
    const group = this.toTryAgain(failed, true);
    const locks = contestedLocks(error);
    if (lane === this.side && !locks) return this.narrowDown(group);
    lane.conflictSince ??= Date.now();
    if (Date.now() - lane.conflictSince < BRIEF_CONFLICT.lastsMs) {
      lane.putFirst(group);
      return Math.random() * BRIEF_CONFLICT.pauseMs;
    }
    lane.conflictSince = undefined;
    if (locks) {
      // The next attempt puts off the writes that need one of them. It is also smaller, because the lock may not be
      // held at all: a rival need only use it while a large group is still reading.
      lane.groupSize = Math.max(group.length >> 1, 1);
      this.busyLocks.add(locks);
      lane.putFirst(group);
    } else for (const write of group) this.moveToSide(write);
    return 0;
  }

  /** Halves a group of the side lane that has met a conflict. A write that is alone goes to the back. */
  private narrowDown(group: Waiting[]): number {
    const { side } = this;
    side.conflictSince = undefined;
    side.groupSize = Math.max(group.length >> 1, 1);
    if (group.length > 1) side.putFirst(group);
    else side.writes.push(...group);
    return group.length > 1 ? 0 : this.budget.pauseMs / Math.max(side.writes.length, 1);
  }

  /** Moves a write that is sure to conflict to where it has to wait, and says whether it did. */
  private divert(write: Waiting, sideClaims: ReadonlySet<string>): boolean {
    if (this.needsBusyLock(write)) this.park(write);
    else if (write.claims.some((claim) => sideClaims.has(claim))) this.moveToSide(write);
    else return false;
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

  private park(write: Waiting): void {
    write.setAside(true);
    this.parked.push(write);
    this.startExpiring();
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

  /** Of some writes whose attempt has stored nothing, those that may wait for another. */
  private toTryAgain(writes: readonly Waiting[], isInConflict: boolean = false): Waiting[] {
    for (const { request } of writes) request.cancellation?.waitAgain();
    return writes.filter((write) => !this.settleIfOver(write, isInConflict));
  }

  /** Settles a write whose signal is aborted or whose time is up, and says whether it did. */
  private settleIfOver(write: Waiting, isInConflict: boolean = false): boolean {
    const signal = write.request.cancellation?.signal;
    if (signal?.aborted) write.settle({ refusal: signal.reason });
    else if (this.budget.isSpent(write.arrivedAt)) write.refuse(this.budget.lastError);
    else if (isInConflict && write.asideMs >= retryLimits.conflictMs) write.refuse(this.lastConflict.error);
    else return false;
    return true;
  }

  /** An attempt can hang for as long as the driver looks for a server, so the writes behind it expire on a timer. */
  private startExpiring(): void {
    this.expiring ??= setInterval(() => {
      for (const lane of [this.main, this.side]) lane.writes = lane.writes.filter((write) => !this.settleIfOver(write));
      this.parked = this.parked.filter((write) => !this.settleIfOver(write, true));
      this.restIfIdle();
    }, EXPIRE_EVERY_MS).unref();
  }

  private restIfIdle(): void {
    if (this.main.isRunning || this.side.isRunning || this.parked.length > 0) return;
    clearInterval(this.expiring);
    this.expiring = undefined;
    this.budget = new RetryBudget();
    this.poster.endSession();
  }
}

const queueOf = perHome((store) => new Queue(store));

export function enqueue(store: Store, request: Request): Promise<Outcome> {
  if (store.topology !== "sharded") return queueOf(store, []).add(request);
  const books = booksOf([request]);
  return Promise.all(books.map((book) => learnHome(store, book))).then(() => queueOf(store, books).add(request));
}
