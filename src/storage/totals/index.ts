// All that the rest of the library knows of totals. They make sums fast, and change no answer.
export { wrongTotals } from "./audit.js";
export { collapseCrowds } from "./crowds.js";
export { linesBehind } from "./lag.js";
export { type Load, NO_STAMPS, noteWritten, type Stamps, transactNumbered } from "./numbering.js";
export { rebuild } from "./rebuild.js";
export type { Riders } from "./fetch.js";
export { type Scan, scan, scanEach, type Slice, sliceOfGroup, summing } from "./scan.js";
export { hasFoldedTotals } from "./state.js";
export { MOST_JOINED } from "./stored.js";
export { mergeSubtotals, type Subtotal } from "./subtotals.js";
export { sumEach, sumLines } from "./sum.js";
export { upkeepDone } from "./upkeep.js";
export { tuning } from "./tuning.js";
