import type { Problem } from "../../infer/problems.js";
import { overRefunded, remaindersOf } from "../../rules/voids/refunds.js";
import { reversalsAmong } from "../../rules/voids/reversal.js";
import type { BookSettings } from "../../schemas/layout.js";
import type { StoredLine } from "../../storage/documents.js";
import { withView } from "../../storage/isolation.js";
import type { Store } from "../../storage/store.js";
import { about, type View } from "../../storage/view.js";
import { netOf } from "../../values/amounts/sum.js";
import type { ObjectId } from "../../values/ids.js";

/** Whether an entry's void stands. Voiding its reversal undoes the void, and voiding that entry makes it again. */
async function isReversed({ store, options }: View, lines: StoredLine[]): Promise<boolean> {
  const seen = new Set<string>();
  for (let entry = lines; entry.some((line) => line.voided);) {
    const filter = { _original_journal: entry[0]!._journal };
    const followers = await store.lines.find<StoredLine>(filter, options).toArray();
    const [reversal] = reversalsAmong(entry, followers);
    if (reversal === undefined || seen.has(reversal)) break;
    seen.add(reversal);
    entry = followers.filter((line) => String(line._journal) === reversal);
  }
  return seen.size % 2 === 1;
}

/** Checks that an entry which has had refunds has not given back more than it had. */
export function refundProblems(store: Store, book: BookSettings, journal: ObjectId): Promise<Problem[]> {
  return withView(store, about(book), async (view): Promise<Problem[]> => {
    const lines = await store.lines.find<StoredLine>({ _journal: journal }, view.options).toArray();
    const isVoid = await isReversed(view, lines);
    // A void gives back the whole of each line, on top of its refunds.
    const remainders = (await remaindersOf(view, lines)).map(({ line, left }) => ({
      line,
      left: isVoid ? left.minus(netOf(line)) : left,
    }));
    const past = lines.length > 0 ? overRefunded(store.layout.money, book, remainders) : undefined;
    const message = `Journal ${journal} is reversed past its total: its line ${past?.line._id} has given back ${past?.by} more than it had.`;
    return past ? [{ kind: "refund-exceeded", message, journal }] : [];
  });
}
