// Handles totals that are in doubt. It compares them with the lines, and then marks them as checked or discards them.
import type { BookSettings } from "../../schemas/layout.js";
import { show, warnOnce } from "../../values/errors/index.js";
import { CODE, hasCode } from "../failures.js";
import type { Store } from "../store.js";
import { transact } from "../transaction.js";
import { publish } from "../../values/tracing.js";
import { audit, type Audit } from "./audit.js";
import { endEpoch } from "./counter.js";
import { watermarkId } from "./ids.js";

async function discard(store: Store, book: string, { state, differing, hasLines }: Audit): Promise<void> {
  await endEpoch(store, book, state.epoch);
  // A book that was emptied, as between tests, gets no warning: nobody can have read a wrong balance from it.
  if (!hasLines || differing.length === 0) return;
  publish({ kind: "mended", book });
  const message = `Stored lines of book ${show(book)} were changed, deleted or restored. Its totals are being made again from the lines, and answers are right meanwhile.`;
  warnOnce(store, "TOTALS_MENDED", message);
}

export async function mend(store: Store, book: BookSettings): Promise<void> {
  const startedAt = new Date();
  const found = await audit(store, book).catch((error: unknown) =>
    hasCode(error, CODE.tooLargeForMemory) ? undefined : Promise.reject(error),
  );
  // A server that cannot sum the whole book at once can still make new totals, a step at a time.
  if (!found) return endEpoch(store, book.name);
  const { folded, verdict, doubt } = found.state;
  if (!folded) return;
  if (verdict === "broken" || found.differing.length > 0) return discard(store, book.name, found);
  // A fold that began before the edit could end after this audit began. It would have moved the watermark.
  const filter = {
    _id: watermarkId(book.name),
    epoch: folded.epoch,
    ...(verdict === "doubted" && { cursor: folded.cursor }),
  };
  const $set = { checked: { doubt: doubt ?? null, at: startedAt } };
  await transact(store, (session) => store.totals.updateOne(filter, { $set }, { session }), { w: 1 });
}
