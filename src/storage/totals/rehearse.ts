import { withView } from "../isolation.js";
import type { Store } from "../store.js";
import { ignore } from "../turns.js";
import { sumFromTotals } from "./from-totals.js";

/** No book may have this name. */
const NO_BOOK = { name: "", precision: 8, maxAccountPath: 3, balanceSnapshotSec: 1, expireBalanceSnapshotSec: 1 };

/** Looks up totals that cannot exist. Compiling that code, ours and the driver's, is most of a first balance. */
export async function rehearseSum(store: Store): Promise<void> {
  if (store.topology !== "replica set") return;
  await withView(store, {}, (view) =>
    sumFromTotals(view, { book: NO_BOOK, accounts: ["Assets"], where: [] }, "total"),
  ).catch(ignore);
}
