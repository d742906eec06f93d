// A machine's speed drifts. So two contenders take short turns, and each ratio is between neighbours in time.
import type { Comparison } from "./report.js";

export type Pair<T> = [ours: T, other: T];

/** A turn of one contender. It resolves to the calls a second. */
export type Turn = () => Promise<number>;

/** The first turns warm both contenders up, and do not count. */
const WARM_UP_ROUNDS = 3;

/** The round with the middle ratio, and the range of all. */
export async function compare(work: string, rounds: number, [ours, other]: Pair<Turn>): Promise<Comparison> {
  const speeds: { ours: number; other: number; ratio: number }[] = [];
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    const speed = { ours: await ours(), other: await other() };
    if (round >= 0) speeds.push({ ...speed, ratio: speed.ours / speed.other });
  }
  speeds.sort((a, b) => a.ratio - b.ratio);
  return { work, ...speeds[rounds >> 1]!, range: [speeds[0]!.ratio, speeds.at(-1)!.ratio] };
}
