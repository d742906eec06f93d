import type { Problem } from "../../infer/problems.js";
import { overRefunded, remaindersOf } from "../../rules/voids/refunds.js";
import type { BookSettings } from "../../schemas/layout.js";
import type { StoredLine } from "../../storage/documents.js";
import { withView } from "../../storage/isolation.js";
import type { Store } from "../../storage/store.js";
import { netOf } from "../../values/amounts/sum.js";
import type { ObjectId } from "../../values/ids.js";

/** Checks that an entry which has had refunds has not given back more than it had. */
export function refundProblems(store: Store, book: BookSettings, journal: ObjectId): Promise<Problem[]> {
  return withView(store, {}, async (view): Promise<Problem[]> => {
    const lines = await store.lines.find<StoredLine>({ _journal: journal }, view.options).toArray();
    // A void gives back the whole of each line, on top of its refunds.
    const remainders = (await remaindersOf(view, lines)).map(({ line, left }) => ({
      line,
      left: line.voided ? left.minus(netOf(line)) : left,
    }));
    const past = lines.length > 0 ? overRefunded(store.layout.money, book, remainders) : undefined;
    const message = `Journal ${journal} is reversed past its total: its line ${past?.line._id} has given back ${past?.by} more than it had.`;
    return past ? [{ kind: "refund-exceeded", message, journal }] : [];
  });
}
