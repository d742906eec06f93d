// Audits a book's totals, and acts on the result: it marks them as checked, or discards them.
import type { BookSettings } from "../../schemas/layout.js";
import { CODE, hasCode } from "../../storage/failures.js";
import type { Store } from "../../storage/store.js";
import { show, warnOnce } from "../../values/errors/index.js";
import { publish } from "../../values/tracing.js";
import { watermarkId } from "../ids.js";
import { watermarkDocument } from "../state.js";
import { type Audit, audit } from "./audit.js";
import { endEpoch, transactStep } from "./counter.js";

async function discard(store: Store, book: string, { state, differing, hasLines }: Audit): Promise<void> {
  // If the epoch has ended meanwhile, the difference may be only that the next epoch has given a line a new number.
  if (!(await endEpoch(store, book, state.epoch))) return;
  // A book that was emptied, as between tests, gets no warning: nobody can have read a wrong balance from it.
  if (!hasLines || differing.length === 0) return;
  publish({ kind: "mended", book });
  const message = `Stored lines of book ${show(book)} were changed, deleted or restored. Its totals are being made again from the lines, and answers are right meanwhile.`;
  warnOnce(store, "TOTALS_MENDED", message);
}

export async function repair(store: Store, book: BookSettings): Promise<void> {
  const at = new Date();
  const found = await audit(store, book).catch((error: unknown) =>
    hasCode(error, CODE.tooLargeForMemory) ? undefined : Promise.reject(error),
  );
  // A server that cannot sum the whole book at once can still make new totals, a step at a time.
  if (!found) return void (await endEpoch(store, book.name));
  const { totals, status, editStamp } = found.state;
  if (!totals) return;
  if (status === "broken" || found.differing.length > 0) return discard(store, book.name, found);
  const { epoch, cursor, checked } = watermarkDocument({ ...totals, checked: { editStamp, at } });
  // A fold that began before the edit could end after this audit began. It would have moved the watermark.
  const filter = { _id: watermarkId(book.name), epoch, ...(status === "unchecked" && { cursor }) };
  await transactStep(store, book.name, (session) => store.totals.updateOne(filter, { $set: { checked } }, { session }));
}
