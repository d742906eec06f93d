/** Sizes, in lines unless named otherwise. They change speed and never an answer, so tests set them very low. */
export const tuning = {
  /** A tail this long is folded once a read meets it, or once writes pause. */
  longTail: 200,
  /** A read also asks for a fold once this many numbered lines of any account wait for one. */
  longLead: 1_000,
  /** Up to this many lines are fetched and summed here, and more on the server. */
  fewLines: 500,
  /** An account with about this many totals under it is crowded. */
  crowd: 500,
  /** While writes go on, folding waits for this many: a fold costs by the accounts that it touches. */
  foldStep: 50_000,
  /** While writes go on, sweeping waits for this many. */
  sweepAfter: 500,
  /** A sweep makes a void of the same lines retry, so it holds few at a time. */
  sweepStep: 500,
  /** A sweep leaves this many without a number, which keeps the search for the tail short. */
  sweepSpares: 16,
  /** A group with this many lines numbers them as it inserts. */
  selfNumbering: 16,
  /** The same for two entries or more, while nobody else wants the counter. */
  selfNumberingUnrivalled: 4,
  /** A filtered sum of this many lines, or one that took `slowScanMs`, is worth a checkpoint. */
  longScan: 500,
  slowScanMs: 25,
  /** An audit keeps a hash for each of this many accounts, so that it can name them. The others share one. */
  namedInAudit: 20_000,
  /** Up to this many lines of one instant are sorted in memory for a seal. */
  sortedLines: 20_000,
  /** From this many lines on, `excludeVoided` has the server pair off voids. */
  manyVoids: 200,
  /** How often the server's history is searched for edits. Totals are not used on a look of twice this age. */
  lookEveryMs: 5_000,
  /** How long a read waits for such a look, before it scans the lines instead. */
  lookWaitMs: 1_000,
  /** Past this, checking the totals against the lines is likely to be quicker than searching on. */
  mostSearchMs: 30_000,
  /** How long writes must stop to count as a pause. */
  pauseMs: 50,
  /** How long upkeep stays away after a failure, and small groups after a conflict. */
  restMs: 1_000,
};
