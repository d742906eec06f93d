// All that the rest of the library knows of totals. They make sums fast, and change no answer.
export { TotalsAudit } from "./audit.js";
export { type Load, NO_STAMPS, noteWritten, type Stamps, transactNumbered } from "./numbering.js";
export { rebuild } from "./rebuild.js";
export { rehearseSum } from "./rehearse.js";
export { sliceOf } from "./scan.js";
export { mergeSubtotals, type Subtotal } from "./subtotals.js";
export { sumLines } from "./sum.js";
