import { retryLimits } from "../../src/storage/retry.js";
import { tuning } from "../../src/storage/tuning.js";
import { groupBounds } from "../../src/writing/lane.js";

const DEFAULTS = [tuning, groupBounds, retryLimits].map((thresholds) => [thresholds, { ...thresholds }]);

export function resetThresholds() {
  for (const [thresholds, values] of DEFAULTS) Object.assign(thresholds, values);
}

/** Makes grouping, numbering, folding and checkpoints happen all the time, for the rest of this test file or program. */
export function lowerThresholds() {
  Object.assign(tuning, {
    longTail: 3,
    foldStep: 7,
    numberAfter: 4,
    numberingStep: 5,
    leftUnnumbered: 1,
    numberOnInsert: 6,
    longScan: 2,
    manyUnfolded: 12,
    fewLines: 6,
    manySubAccounts: 2,
    sortedLines: 5,
    manyVoids: 5,
    searchEveryMs: 300,
    historyLagMs: 3_000,
    pauseMs: 2,
    restMs: 20,
  });
  Object.assign(groupBounds, { requests: 8 });
}
