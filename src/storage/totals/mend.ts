// What becomes of totals that are in doubt: they are compared with the lines, and either cleared or thrown away.
import type { BookSettings } from "../../schemas/layout.js";
import { show, warnOnce } from "../../values/errors/index.js";
import { knownEdits, later } from "../edits/marks.js";
import type { Store } from "../store.js";
import { transact } from "../transaction.js";
import { TotalsAudit } from "./audit.js";
import { endEpoch } from "./counter.js";
import { cursorId } from "./ids.js";
import { bySeq, DAY, sliceOfGroup, summing } from "./scan.js";

export async function mend(store: Store, book: BookSettings): Promise<void> {
  const [ownDoubt, auditedAt] = [knownEdits(store).doubts.lines, new Date()];
  const audit = await TotalsAudit.start(store, book.name);
  const { folded, verdict, doubts } = audit.state;
  if (!folded) return;
  const { epoch, cursor } = folded;
  const pipeline = [...bySeq({ book, where: [] }, { $gt: 0, $lte: cursor }), summing({ byAccount: true, by: DAY })];
  let hasLines = false;
  for await (const group of store.lines.aggregate(pipeline, { allowDiskUse: true, batchSize: 2_000 })) {
    audit.see(sliceOfGroup(group), group._id.key);
    hasLines = true;
  }
  const differences = await audit.finish();
  if (verdict === "broken" || differences.length > 0) {
    await endEpoch(store, book.name, epoch);
    // A book that was emptied, as between tests, has no figure left that anybody could have relied on.
    const message = `Stored lines of book ${show(book.name)} were changed, deleted or restored. Its totals are being made again from the lines, and answers are right meanwhile.`;
    if (hasLines && differences.length > 0) warnOnce(store, "TOTALS_MENDED", message);
    return;
  }
  // A fold that began before the edit could end after this audit began. It would have moved the cursor.
  const filter = { _id: cursorId(book.name), epoch, ...(verdict === "doubted" && { cursor }) };
  const $set = { auditedAt, cleared: later(folded.cleared, later(doubts.lines, ownDoubt)) ?? null };
  await transact(store, (session) => store.totals.updateOne(filter, { $set }, { session }), { w: 1 });
}
