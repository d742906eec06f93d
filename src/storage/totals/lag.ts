// How far a book's totals are behind its lines.
import type { Store } from "../store.js";
import { plainView } from "../view.js";
import { inspect } from "./state.js";

/** The number of lines that a sum of the whole book has to read, because no sound total covers them. */
export async function linesBehind(store: Store, book: string): Promise<{ lines: number; isInDoubt: boolean }> {
  const state = store.hasTotals ? await inspect(plainView(store, {}), book) : undefined;
  const count = (filter: object): Promise<number> => store.lines.countDocuments({ book, ...filter });
  if (!state?.folded) return { lines: await count({}), isInDoubt: false };
  if (state.verdict !== "sound") return { lines: await count({}), isInDoubt: true };
  const unnumbered = await count({ _seq: null });
  return { lines: unnumbered + (await count({ _seq: { $gt: state.folded.cursor } })), isInDoubt: false };
}
