import { groupBounds } from "../../src/writing/lane.js";
import { tuning } from "../../src/storage/totals/tuning.js";

/** Makes grouping, sweeping, folding and checkpoints happen all the time, for the rest of this process. */
export function lowerThresholds() {
  Object.assign(tuning, {
    longTail: 3,
    foldStep: 7,
    sweepAfter: 4,
    sweepStep: 5,
    sweepSpares: 1,
    selfNumbering: 6,
    longScan: 2,
    longLead: 12,
    fewLines: 6,
    crowd: 2,
    sortedLines: 5,
    manyVoids: 5,
    lookEveryMs: 300,
    pauseMs: 2,
    restMs: 20,
  });
  Object.assign(groupBounds, { requests: 8 });
}
