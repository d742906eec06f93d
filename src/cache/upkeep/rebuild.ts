import { setTimeout as sleep } from "node:timers/promises";
import type { BookSettings } from "../../schemas/layout.js";
import { finishSetUp } from "../../storage/setup.js";
import { isOpen, type Store } from "../../storage/store.js";
import { ignore } from "../../storage/turns.js";
import { NotConnectedError, show, warnOnce } from "../../values/errors/index.js";
import { monitorOf } from "../edits/monitor.js";
import { endEpoch } from "./counter.js";
import { CannotNumber } from "./failures.js";
import { Pass } from "./pass.js";
import { keepsTotals } from "./upkeep.js";

/** A rebuild gives up if its totals are discarded this often, as when the book's lines are edited without end. */
const MOST_SETBACKS = 5;
const PAUSE_MS = 50;

/** Resolves to whether it got to the end. */
async function runPass(store: Store, book: BookSettings, onFolded: (watermark: number) => void): Promise<boolean> {
  // An edit by hand often comes just before a rebuild. If it were found afterwards, the new totals would need an audit.
  await monitorOf(store).searchNow();
  const pass = new Pass(store, book, new Set(["rebuild"]), { notBefore: 0 });
  for (let stalls = 0; stalls + pass.epochs <= MOST_SETBACKS;) {
    const outcome = await pass.step();
    if (pass.watermark !== undefined) onFolded(pass.watermark);
    if (outcome === "done") return true;
    if (outcome === "stalled") await sleep(++stalls * PAUSE_MS);
  }
  const message = `rebuild() gave up on book ${show(book.name)}, because its new totals kept being discarded. Answers are right, but may be slow until its lines are no longer edited.`;
  warnOnce(store, "UPKEEP_FAILED", message, "rebuild");
  return false;
}

/** Discards the book's totals and checkpoints, and waits for new totals. It is `"impossible"` if the book can keep none. */
export async function rebuild(
  store: Store,
  book: BookSettings,
  onProgress?: (progress: { done: number; total: number }) => void,
): Promise<"done" | "impossible" | "given up"> {
  if (store.hasTotals) await endEpoch(store, book.name);
  if (!keepsTotals(store, book)) return "impossible";
  await finishSetUp(store).catch(ignore);
  const total = onProgress ? await store.lines.countDocuments({ book: book.name }) : 0;
  let outcome: "done" | "impossible" = "done";
  try {
    const onFolded = (done: number): void => onProgress?.({ done: Math.min(done, total), total });
    if (!(await runPass(store, book, onFolded))) return "given up";
  } catch (error) {
    if (!isOpen(store)) throw new NotConnectedError("The connection to MongoDB closed before rebuild() had finished.");
    if (!(error instanceof CannotNumber)) throw error;
    outcome = "impossible";
  }
  onProgress?.({ done: total, total });
  return outcome;
}
