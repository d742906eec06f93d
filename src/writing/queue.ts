// Group commit: the writes that are waiting share the next database transaction.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { CODE, hasCode, Patience } from "../storage/failures.js";
import { isOpen, perStore, type Store } from "../storage/store.js";
import { UnknownOutcome } from "../storage/transaction.js";
import { transactNumbered } from "../storage/totals/index.js";
import { outsideAnyCall, publish, publishRetry } from "../values/tracing.js";
import { failureOf, isRetryable } from "./failure.js";
import { keyIds } from "./keys.js";
import { lockNames } from "./locks.js";
import { post } from "./post.js";
import type { Outcome, Request } from "./request.js";

/** The most that one group holds, unless one request is larger. Tests set these very low. */
export const groupBounds = { requests: 500, lines: 4_000, bytes: 4 * 1024 * 1024, briefMs: 600, retryMs: 32 };

/** After conflicts for this long, a request no longer shares a lane with all that need the same locks. */
const ALONE_AFTER_MS = 1_000;

const ANSWERS_IN_A_TURN = { idle: 64, busy: 8 };

const MAIN_LANE = "";

interface Waiting {
  request: Request;
  /** What no two requests of a group may share: its idempotency keys, and the journal or hold that it changes. */
  claims: readonly string[];
  patience: Patience;
  settle(outcome: Outcome): void;
}

/** Names what a request can conflict over. Each name has a lane, so that a held lock stalls only those who need it. */
function laneFor({ request, claims, patience }: Waiting): string {
  const locks = lockNames(request.locks).join();
  const own = claims.join();
  return patience.waitedMs < ALONE_AFTER_MS ? locks || own : own || locks || String(request.ids[0]);
}

/** Takes the next group off the front. A request that shares a claim with an earlier one waits for its outcome. */
function takeGroup(lane: Waiting[]): Waiting[] {
  const group: Waiting[] = [];
  const deferred: Waiting[] = [];
  const claimed = new Set<string>();
  let lines = 0;
  let bytes = 0;
  for (const waiting of lane) {
    for (const load of waiting.request.loads) lines += load.lines;
    bytes += waiting.request.bytes;
    const full =
      group.length + deferred.length >= groupBounds.requests || lines > groupBounds.lines || bytes > groupBounds.bytes;
    // New terms are judged by what is stored, so nothing else may be on its way in the same transaction.
    const isApart = waiting.request.collection === "terms" || group[0]?.request.collection === "terms";
    if ((full || isApart) && group.length > 0) break;
    (waiting.claims.some((claim) => claimed.has(claim)) ? deferred : group).push(waiting);
    for (const claim of waiting.claims) claimed.add(claim);
  }
  lane.splice(0, group.length + deferred.length, ...deferred);
  return group;
}

/**
 * Resolves the callers' promises a few at a time, because each caller may then spend time on its next entry.
 *
 * If another group is waiting, its round trips start first and continue in between. Otherwise more callers are answered
 * at once, so that their next entries form a larger group.
 */
async function answer(group: readonly Waiting[], outcomes: readonly Outcome[], backlog: number): Promise<void> {
  const isBusy = backlog >= ANSWERS_IN_A_TURN.idle;
  const inATurn = isBusy ? ANSWERS_IN_A_TURN.busy : ANSWERS_IN_A_TURN.idle;
  for (let index = 0; index < group.length; index++) {
    if (index % inATurn === 0 && (index > 0 || isBusy)) await nextTurn();
    if (!("putOff" in outcomes[index]!)) group[index]!.settle(outcomes[index]!);
  }
}

class Queue {
  private readonly lanes = new Map<string, Waiting[]>();
  /** When a lane other than the main one last got a group through. */
  private unblockedAt = 0;

  constructor(private readonly store: Store) {}

  add(request: Request): Promise<Outcome> {
    return new Promise((settle) => {
      const claims = request.subject ? [...keyIds(request), request.subject] : keyIds(request);
      const waiting = { request, claims, patience: new Patience(), settle };
      const anyContended = this.lanes.size > Number(this.lanes.has(MAIN_LANE));
      const contended = anyContended ? laneFor(waiting) : MAIN_LANE;
      this.join(this.lanes.has(contended) ? contended : MAIN_LANE, waiting);
    });
  }

  private join(name: string, waiting: Waiting): void {
    const open = this.lanes.get(name);
    if (open) {
      open.push(waiting);
      return;
    }
    const lane = [waiting];
    this.lanes.set(name, lane);
    void outsideAnyCall(() => this.drain(name, lane));
  }

  private async drain(name: string, lane: Waiting[]): Promise<void> {
    if (name !== MAIN_LANE) await lane[0]!.patience.pause();
    for (;;) {
      // Callers that were just answered, or that commit in the same tick, get to join. Nobody waits for a timer.
      await nextTurn();
      if (lane.length === 0) break;
      const isThrough = await this.run(name, takeGroup(lane));
      // The lock that this lane waited for is free again, so the lane ends. If it stayed, it would conflict with the
      // main lane, whose group would be split again.
      if (isThrough && name !== MAIN_LANE) {
        this.unblockedAt = Date.now();
        break;
      }
    }
    this.lanes.delete(name);
    for (const waiting of lane) this.join(MAIN_LANE, waiting);
  }

  /** Resolves to whether the group got through at this attempt. */
  private async run(name: string, group: Waiting[]): Promise<boolean> {
    const { store } = this;
    const requests = group.map(({ request }) => request);
    const started = performance.now();
    try {
      const loads = requests.flatMap((request) => request.loads);
      // A void or a capture learns its size only as it runs.
      const shared = requests.length > 1 && requests.every(({ subject }) => !subject);
      const outcomes = await transactNumbered(store, loads, (session, stamps) =>
        post({ store, session, shared }, requests, stamps),
      );
      publish({ kind: "group", size: group.length, milliseconds: performance.now() - started });
      const lane = this.lanes.get(name)!;
      lane.unshift(...group.filter((_, index) => "putOff" in outcomes[index]!));
      void answer(group, outcomes, lane.length);
      return true;
    } catch (error) {
      await this.recover(name, group, error);
      return false;
    }
  }

  private async recover(name: string, group: Waiting[], error: unknown): Promise<void> {
    const fail = ({ request, settle }: Waiting): void => settle({ refusal: failureOf(request, error) });
    if (error instanceof UnknownOutcome || !isOpen(this.store)) return group.forEach(fail);
    if (!isRetryable(error, group[0]!.patience.failures)) {
      if (group.length === 1) return group.forEach(fail);
      // One of the entries may have caused the failure.
      publishRetry(error);
      await this.run(name, group.slice(0, group.length >> 1));
      await this.run(name, group.slice(group.length >> 1));
      return;
    }
    // Another process's group is over in a moment, and is waited for together. Only a longer hold-up splits the group.
    // While the other lanes are getting through, the conflict may be with one of them, and they will soon be gone.
    const sinceUnblockedMs = name === MAIN_LANE ? Date.now() - this.unblockedAt : Infinity;
    const isBrief = ({ patience }: Waiting): boolean =>
      Math.min(patience.waitedMs, sinceUnblockedMs) < groupBounds.briefMs;
    const retried: Waiting[] = [];
    for (const waiting of group) {
      if (waiting.patience.endures(error)) retried.push(waiting);
      else fail(waiting);
    }
    if (retried.length > 0) publishRetry(error);
    const staying: Waiting[] = [];
    for (const waiting of retried) {
      if (hasCode(error, CODE.writeConflict) && !isBrief(waiting) && laneFor(waiting) !== name)
        this.join(laneFor(waiting), waiting);
      else staying.push(waiting);
    }
    this.lanes.get(name)!.unshift(...staying);
    if (staying.length === group.length)
      await (hasCode(error, CODE.writeConflict) && isBrief(staying[0]!)
        ? sleep(Math.random() * groupBounds.retryMs)
        : staying[0]!.patience.pause());
  }
}

const queueOf = perStore((store) => new Queue(store));

export function enqueue(store: Store, request: Request): Promise<Outcome> {
  return queueOf(store).add(request);
}
