import { finishSetUp } from "../setup.js";
import { isOpen, type Store } from "../store.js";
import { ignore } from "../turns.js";
import { NotConnectedError } from "../../values/errors/index.js";
import type { BookSettings } from "../../schemas/layout.js";
import { catchUp } from "./catch-up.js";
import { endEpoch } from "./counter.js";
import { keepsTotals } from "./upkeep.js";

/** Discards the book's totals and checkpoints, and waits for new totals where it can keep any. Resolves to whether it can. */
export async function rebuild(
  store: Store,
  book: BookSettings,
  onProgress?: (progress: { done: number; total: number }) => void,
): Promise<boolean> {
  if (store.hasTotals) await endEpoch(store, book.name);
  if (!keepsTotals(store, book)) return false;
  await finishSetUp(store).catch(ignore);
  const total = onProgress ? await store.lines.countDocuments({ book: book.name }) : 0;
  const caughtUp = await catchUp(store, book, {
    insist: true,
    onFolded: (done) => onProgress?.({ done: Math.min(done, total), total }),
  });
  if (!isOpen(store)) throw new NotConnectedError("The connection to MongoDB closed before rebuild() had finished.");
  onProgress?.({ done: total, total });
  return caughtUp;
}
