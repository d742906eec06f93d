// How far a book's totals are behind its lines.
import type { Store } from "../../storage/store.js";
import { plainView } from "../../storage/view.js";
import { inspect } from "../validity.js";

/** The number of lines that a sum of the whole book has to read, because no valid total covers them. */
export async function linesBehind(store: Store, book: string): Promise<{ lines: number; needsAudit: boolean }> {
  const state = store.hasTotals ? await inspect(plainView(store, {}), book) : undefined;
  const count = (filter: object): Promise<number> => store.lines.countDocuments({ book, ...filter });
  if (!state?.totals) return { lines: await count({}), needsAudit: false };
  if (state.status !== "valid") return { lines: await count({}), needsAudit: true };
  const unnumbered = await count({ _seq: null });
  return { lines: unnumbered + (await count({ _seq: { $gt: state.totals.watermark } })), needsAudit: false };
}
