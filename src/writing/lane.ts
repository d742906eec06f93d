// A line of waiting writes, and how a group is taken from its front.
import { failureOf } from "./failure.js";
import { keyIds } from "./keys.js";
import type { Outcome, Request } from "./request.js";

/** The most that one group holds, unless one request is larger. Tests set these very low. */
export const groupBounds = { requests: 500, lines: 4_000, bytes: 4 * 1024 * 1024 };

/** A write in the queue. */
export class Waiting {
  /** What no two writes of a group may share: its idempotency keys, and the journal or hold that it changes. */
  readonly claims: readonly string[];
  readonly arrivedAt: number = Date.now();
  /** The busy locks that it was last found to need. */
  locks: readonly string[] | undefined;
  /** How often its group has failed on a key or a lock that a rival had just stored. */
  racesLost: number = 0;
  private asideSince: number | undefined;
  private asideBeforeMs = 0;

  constructor(
    readonly request: Request,
    readonly settle: (outcome: Outcome) => void,
  ) {
    this.claims = request.target ? [...keyIds(request), request.target] : keyIds(request);
  }

  refuse(error: unknown): void {
    this.settle({ refusal: failureOf(this.request, error) });
  }

  /** How long it has been kept out of the main lane by conflicts, in all. */
  get asideMs(): number {
    return this.asideBeforeMs + (this.asideSince === undefined ? 0 : Date.now() - this.asideSince);
  }

  setAside(isAside: boolean): void {
    this.asideBeforeMs = this.asideMs;
    this.asideSince = isAside ? Date.now() : undefined;
  }
}

export class Lane {
  writes: Waiting[] = [];
  /** Whether a loop is taking groups from it. */
  isRunning: boolean = false;
  /** The most writes in the next group. It is halved to find the write that makes a group fail, and then grows again. */
  groupSize: number = Infinity;
  /** When the conflicts of the group at the front began. */
  conflictSince: number | undefined;

  stop(): void {
    this.isRunning = false;
    this.groupSize = Infinity;
    this.conflictSince = undefined;
  }

  putFirst(writes: readonly Waiting[]): void {
    if (writes.length > 0) this.writes = writes.concat(this.writes);
  }

  /**
   * Takes the next group off the front. A write that shares a claim with an earlier one stays, to wait for its outcome.
   * `divert` may take a write out of the lane, by returning true.
   */
  takeGroup(divert: (write: Waiting) => boolean): Waiting[] {
    const group: Waiting[] = [];
    const staying: Waiting[] = [];
    const claimed = new Set<string>();
    const most = Math.min(groupBounds.requests, this.groupSize);
    let [seen, lines, bytes] = [0, 0, 0];
    for (; seen < this.writes.length; seen++) {
      const write = this.writes[seen]!;
      if (divert(write)) continue;
      for (const load of write.request.loads) lines += load.lines;
      bytes += write.request.bytes;
      const isFull = group.length + staying.length >= most || lines > groupBounds.lines || bytes > groupBounds.bytes;
      // New terms are judged by what is stored, so nothing else may be on its way in the same transaction.
      const isApart = write.request.collection === "terms" || group[0]?.request.collection === "terms";
      if ((isFull || isApart) && group.length > 0) break;
      (write.claims.some((claim) => claimed.has(claim)) ? staying : group).push(write);
      for (const claim of write.claims) claimed.add(claim);
    }
    this.writes.splice(0, seen, ...staying);
    return group;
  }
}
