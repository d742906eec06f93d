export function percentile(values: readonly number[], share: number): number {
  return [...values].sort((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))]!;
}

export async function timed<T>(work: () => Promise<T>): Promise<[milliseconds: number, result: T]> {
  const start = performance.now();
  const result = await work();
  return [performance.now() - start, result];
}

/** The median time of `work`, every answer of which is checked. It stops at `most` runs, or at three once slow. */
export async function median<T>(
  most: number,
  work: (turn: number) => Promise<T>,
  verify: (result: T, turn: number) => void,
): Promise<number> {
  const times: number[] = [];
  for (let turn = 0, spent = 0; turn < most && (turn < 3 || spent < 2000); turn++) {
    const [milliseconds, result] = await timed(() => work(turn));
    verify(result, turn);
    times.push(milliseconds);
    spent += milliseconds;
  }
  return percentile(times, 0.5);
}

/** Keeps `callers` calls in flight for as long as `more` says so. Resolves to how many were made. */
export async function closedLoop(
  callers: number,
  more: (index: number) => boolean,
  call: (index: number) => Promise<unknown>,
): Promise<number> {
  let next = 0;
  const caller = async (): Promise<void> => {
    while (more(next)) await call(next++);
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return next;
}

export function peakMegabytes(): number {
  return process.resourceUsage().maxRSS / 1024;
}
