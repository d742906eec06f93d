// All that the rest of the library knows of the cache. It makes sums fast, and changes no answer.
// `docs/architecture.md` explains it. In the code, start at `sums/sum.ts`.
export { recordModelEdits } from "./edits/models.js";
export { canSearchHistory, searchLagMs } from "./edits/search.js";
export { hasStoredTotals } from "./state.js";
export { collapseLargeParents } from "./sums/large-parents.js";
export { sumEach, sumEachAndRead, sumLines } from "./sums/sum.js";
export { MOST_JOINED } from "./sums/totals.js";
export { wrongTotals } from "./upkeep/audit.js";
export { linesBehind } from "./upkeep/lag.js";
export { type LineNumbers, type Load, NO_NUMBERS, noteWritten, transactNumbered } from "./upkeep/number-on-insert.js";
export { rebuild } from "./upkeep/rebuild.js";
export { upkeepDone } from "./upkeep/upkeep.js";
