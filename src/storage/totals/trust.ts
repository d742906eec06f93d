// The one place that decides whether a read may use a book's totals. `docs/architecture.md` has the invariants.
import type { BookSettings } from "../../schemas/layout.js";
import { lookoutOf } from "../edits/lookout.js";
import type { Store } from "../store.js";
import type { State, Verdict } from "./state.js";
import { upkeepOf } from "./upkeep.js";

/**
 * Whether a read may use the totals. `state` and the verdict must come from the read's own view. If it may not, this
 * asks for a repair.
 */
export async function mayUseTotals(store: Store, book: BookSettings, state: State, verdict: Verdict): Promise<boolean> {
  const upkeep = upkeepOf(store, book);
  if (verdict !== "sound") {
    upkeep?.want("fully");
    return false;
  }
  const outlook = await lookoutOf(store).outlook(book);
  const ageSec = (Date.now() - state.folded!.checked!.at.getTime()) / 1000;
  switch (outlook.kind) {
    case "unknown":
      return false;
    case "blind":
      // This user cannot search the history, so only an audit can notice an edit.
      if (ageSec >= book.balanceSnapshotSec / 2) upkeep?.wantAudit();
      return ageSec < book.balanceSnapshotSec;
    case "clear":
      // A regular audit also catches anything that the looks have missed.
      if (ageSec >= Math.max(book.balanceSnapshotSec, 3600)) upkeep?.wantAudit();
      // The view may be older than the doubt that the look has seen or raised.
      return !outlook.doubt || state.doubt?.greaterThanOrEqual(outlook.doubt) === true;
  }
}
