// A machine's speed drifts. So the libraries take turns, and each ratio is between neighbours in time.
import type { Name } from "./libraries.js";
import type { Comparison } from "./report.js";

export type Round<T> = Record<Name, T>;

export async function inRounds<T>(
  count: number,
  measure: (name: Name, round: number) => Promise<T>,
): Promise<Round<T>[]> {
  const rounds: Round<T>[] = [];
  for (let round = 0; round < count; round++)
    rounds.push({ ours: await measure("ours", round), medici: await measure("medici", round) });
  return rounds;
}

/** The round with the middle ratio of speeds. */
export function compare<T>(
  work: string,
  rounds: readonly Round<T>[],
  speed: (result: T) => number,
  text: (result: T) => string,
): Comparison {
  const rated = rounds
    .map((round) => ({ ...round, ratio: speed(round.ours) / speed(round.medici) }))
    .sort((a, b) => a.ratio - b.ratio);
  const { ours, medici, ratio } = rated[rated.length >> 1]!;
  return {
    work,
    ours: text(ours),
    medici: text(medici),
    ratio,
    ...(rated.length > 1 && { range: [rated[0]!.ratio, rated.at(-1)!.ratio] }),
  };
}
