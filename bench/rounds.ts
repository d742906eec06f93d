// A machine's speed drifts. So two contenders take turns, and each ratio is between neighbours in time.
import type { Comparison } from "./report.js";

export type Round<T> = [ours: T, other: T];

export async function inRounds<Contender, T>(
  count: number,
  [ours, other]: Round<Contender>,
  measure: (contender: Contender) => Promise<T>,
): Promise<Round<T>[]> {
  const rounds: Round<T>[] = [];
  while (rounds.length < count) rounds.push([await measure(ours), await measure(other)]);
  return rounds;
}

/** The round with the middle ratio of `value`: the first contender's over the second's. */
export function compare<T>(
  work: string,
  rounds: readonly Round<T>[],
  value: (result: T) => number,
  text: (result: T) => string,
): Comparison {
  const rated = rounds
    .map((round) => ({ round, ratio: value(round[0]) / value(round[1]) }))
    .sort((a, b) => a.ratio - b.ratio);
  const { round, ratio } = rated[rated.length >> 1]!;
  const range: Comparison["range"] = rated.length > 1 ? [rated[0]!.ratio, rated.at(-1)!.ratio] : undefined;
  return { work, ours: text(round[0]), other: text(round[1]), ratio, range };
}
