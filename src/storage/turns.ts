/** Runs tasks one at a time, in the order given. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();
  private pending = 0;

  /** Whether a new task would have to wait. */
  get isBusy(): boolean {
    return this.pending > 0;
  }

  take<T>(task: () => Promise<T>): Promise<T> {
    this.pending++;
    const result = this.last.then(task);
    const done = (): void => void this.pending--;
    this.last = result.then(done, done);
    return result;
  }
}

/** For a rejection that needs no handling. */
export function ignore(): undefined {
  return undefined;
}

/** Waits for `work`, or for some milliseconds if that is sooner. The work goes on, and keeps no timer alive. */
export function waitAtMost(milliseconds: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds).unref();
    void work.catch(ignore).then(() => resolve(clearTimeout(timer)));
  });
}

/** Waits for all of some tasks, even if one fails, so that none is still using a session when that is aborted. */
export async function sideBySide(...tasks: (Promise<unknown> | undefined)[]): Promise<void> {
  for (const outcome of await Promise.allSettled(tasks)) if (outcome.status === "rejected") throw outcome.reason;
}
