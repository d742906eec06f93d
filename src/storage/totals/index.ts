// All that the rest of the library knows of totals. They make sums fast, and change no answer.
export { TotalsAudit } from "./audit.js";
export { type Load, NO_STAMPS, noteWritten, type Stamps, transactNumbered } from "./numbering.js";
export { rebuild } from "./rebuild.js";
export type { Riders } from "./resume.js";
export { type Scan, scan, type Slice, sliceOfGroup, summing } from "./scan.js";
export { mergeSubtotals, type Subtotal } from "./subtotals.js";
export { sumLines } from "./sum.js";
export { guessState, readState, type State } from "./state.js";
export { tuning } from "./tuning.js";
