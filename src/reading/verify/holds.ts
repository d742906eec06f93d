// Checks each hold against itself, against the definition, and against the journals that captured it.
import type { Problem } from "../../infer/problems.js";
import { hasExpired } from "../../rules/holds/open-holds.js";
import { capturesOf } from "../../rules/holds/outcome.js";
import { outdatedIn } from "../../rules/outdated-lines.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import { serverTime } from "../../storage/clock.js";
import { distinctValues } from "../../storage/collection.js";
import type { StoredHold } from "../../storage/documents.js";
import { routedTo } from "../../storage/shards/book-ranges.js";
import type { Store } from "../../storage/store.js";
import { withWholeCommits } from "../../storage/view.js";
import { netOf } from "../../values/amounts/sum.js";
import { groupBy, inBatches } from "../../values/batches.js";

/** At most one problem of each kind. */
function outdatedProblems(layout: Layout, { _id, lines }: StoredHold): Problem[] {
  const byKind = groupBy(
    lines.flatMap((line) => outdatedIn(layout, line)),
    ({ kind }) => kind,
  );
  return [...byKind].map(([kind, [first]]) => ({ kind, message: `Hold ${_id} has a line ${first!.text}.` }));
}

export async function* holdProblems(store: Store, book: BookSettings): AsyncGenerator<Problem> {
  const now = await serverTime(store);
  for await (const holds of inBatches(store.holds.find<StoredHold>({ book: book.name }), 1_000)) {
    // A capture commits its journal together with the hold's change, so a later read must find it.
    const filter = { _id: { $in: holds.flatMap(capturesOf) }, ...routedTo(store, book.name) };
    const found = await withWholeCommits(store, ({ options }) =>
      distinctValues(store.journals, "_id", filter, options),
    );
    const posted = new Set(found.map(String));
    for (const hold of holds) {
      const { _id, status, capture, parts = [], lines } = hold;
      if (status === "open" && !hasExpired(hold, now)) yield* outdatedProblems(store.layout, hold);
      const bad = (text: string, journal = capture?.journal): Problem => ({
        kind: "bad-hold",
        message: `Hold ${_id} ${text}.`,
        ...(journal && { journal }),
      });
      if (lines.some((line) => !netOf(line).readable)) yield bad("has an amount that is no number");
      else if (store.layout.money.imbalance(lines, book.precision)) yield bad("does not balance");
      if (status === "captured" && !posted.has(String(capture?.journal)))
        yield bad("is captured, but its journal is missing");
      if (status !== "captured" && capture) yield bad(`is ${status}, yet names a capture`);
      for (const { journal } of parts)
        if (!posted.has(String(journal))) yield bad("was captured in part, but that journal is missing", journal);
    }
  }
}
