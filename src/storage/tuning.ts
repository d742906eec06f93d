/** Thresholds, in lines unless named otherwise. They change speed and never an answer, so tests set them very low. */
export const tuning = {
  /** A tail this long is folded once a read meets it, or once writes pause. */
  longTail: 200,
  /** A read also asks for a fold once this many numbered lines of any account wait for one. */
  manyUnfolded: 1_000,
  /** Up to this many lines are fetched and summed in this process, and more on the server. */
  fewLines: 500,
  /** A report may read the sub-accounts of a parent as one total, if they have about this many totals. */
  manySubAccounts: 500,
  /** While writes go on, a fold waits for this many, because it costs by the accounts that it touches. */
  foldStep: 50_000,
  /** While writes go on, upkeep waits until this many have no number. */
  numberAfter: 500,
  /** Upkeep numbers this many at a time. It is small, because a void of the same lines has to retry. */
  numberingStep: 500,
  /** Upkeep leaves this many without a number, which keeps the search for the tail short. */
  leftUnnumbered: 16,
  /** A group with this many lines numbers them as it inserts. */
  numberOnInsert: 16,
  /** The same for a group of two entries or more, while nobody else wants the counter. */
  numberOnInsertIfFree: 4,
  /** A filtered sum of this many lines, or one that took `slowScanMs`, is worth a checkpoint. */
  longScan: 500,
  slowScanMs: 25,
  /** An audit keeps a hash for each of this many accounts, so that it can name them. The others share one. */
  namedInAudit: 20_000,
  /** Up to this many lines of one instant are sorted in memory for a seal. */
  sortedLines: 20_000,
  /** From this many lines on, `excludeVoided` has the server pair off voids. */
  manyVoids: 200,
  /** How often the server's history is searched for edits. Totals are not used if the last search is twice this old. */
  searchEveryMs: 5_000,
  /** How far behind the present a search stays on a sharded cluster, where an idle shard holds a stream up for 20 seconds. */
  historyLagMs: 30_000,
  /** How long a read waits for such a search, before it scans the lines instead. */
  searchWaitMs: 1_000,
  /** After this long, an audit is likely to be quicker than searching on. */
  mostSearchMs: 30_000,
  /** How long writes must stop to count as a pause. */
  pauseMs: 50,
  /** Upkeep's first rest. Small groups also leave the counter alone for this long after a conflict. */
  restMs: 1_000,
  /** How long a process goes by what a router has said of a book's shards. */
  homeKeptMs: 30_000,
  /** How long a router may take to say it. A book's first write waits for five times as long at most. */
  homeAnswerMs: 1_000,
};
