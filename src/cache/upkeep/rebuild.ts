import { setTimeout as sleep } from "node:timers/promises";
import type { BookSettings } from "../../schemas/layout.js";
import { finishSetUp } from "../../storage/setup.js";
import { isOpen, type Store } from "../../storage/store.js";
import { ignore } from "../../storage/turns.js";
import { NotConnectedError } from "../../values/errors/index.js";
import { monitorOf } from "../edits/monitor.js";
import { endEpoch } from "./counter.js";
import { CannotNumber } from "./failures.js";
import { Pass } from "./pass.js";
import { keepsTotals } from "./upkeep.js";

/** Others may keep discarding the new totals, as when lines are edited without end. They then make the next ones. */
const MOST_SETBACKS = 5;
const PAUSE_MS = 50;

async function runPass(store: Store, book: BookSettings, onFolded: (watermark: number) => void): Promise<void> {
  // An edit by hand often comes just before a rebuild. If it were found afterwards, the new totals would need an audit.
  await monitorOf(store).searchNow();
  const pass = new Pass(store, book, new Set(["rebuild"]), { notBefore: 0 });
  for (let stalls = 0; stalls + pass.epochs <= MOST_SETBACKS;) {
    const outcome = await pass.step();
    if (pass.watermark !== undefined) onFolded(pass.watermark);
    if (outcome === "done") return;
    if (outcome === "stalled") await sleep(++stalls * PAUSE_MS);
  }
}

/** Discards the book's totals and checkpoints, and waits for new totals. Resolves to whether the book can keep any. */
export async function rebuild(
  store: Store,
  book: BookSettings,
  onProgress?: (progress: { done: number; total: number }) => void,
): Promise<boolean> {
  if (store.hasTotals) await endEpoch(store, book.name);
  if (!keepsTotals(store, book)) return false;
  await finishSetUp(store).catch(ignore);
  const total = onProgress ? await store.lines.countDocuments({ book: book.name }) : 0;
  let hasTotals = true;
  try {
    await runPass(store, book, (done) => onProgress?.({ done: Math.min(done, total), total }));
  } catch (error) {
    if (!isOpen(store)) throw new NotConnectedError("The connection to MongoDB closed before rebuild() had finished.");
    if (!(error instanceof CannotNumber)) throw error;
    hasTotals = false;
  }
  onProgress?.({ done: total, total });
  return hasTotals;
}
