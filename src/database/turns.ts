/** Runs tasks one at a time, in the order given. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(task: () => Promise<T>): Promise<T> {
    const result = this.last.then(task);
    this.last = result.then(ignore, ignore);
    return result;
  }
}

/** For a rejection that needs no handling. */
export function ignore(): undefined {
  return undefined;
}
