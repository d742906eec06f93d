// Sums by any other filter: what it came to up to some number, and the lines since.
import { Decimal } from "../amounts/decimal.js";
import { addSums, NOTHING, type Sum } from "../amounts/sum.js";
import type { View } from "../database/view.js";
import { filterOf, type Selection } from "../query/selection.js";
import { LAST_MS } from "../values/dates.js";
import { digest } from "../values/digest.js";
import { type Position, positionIn } from "./counter.js";
import { checkpointId, counterId } from "./keys.js";
import { countLines, scan, scanTail, type Slice } from "./scan.js";
import { tuning } from "./tuning.js";

interface Checkpoint {
  epoch: Position["epoch"];
  upTo: number;
  sums: { currency: string | null; credit: string; debit: string; notes: number }[];
  /** When its oldest part was summed. Apps edit custom fields, so it is trusted only for `balanceSnapshotSec`. */
  createdAt: Date;
  expiresAt: Date;
}

function save(
  view: View,
  _id: string,
  { book }: Selection,
  { epoch, counter }: Position,
  slices: Slice[],
  createdAt: Date,
): void {
  const byCurrency = new Map<string | null, Sum>();
  for (const slice of slices) byCurrency.set(slice.currency, addSums(byCurrency.get(slice.currency) ?? NOTHING, slice));
  const checkpoint: Checkpoint = {
    epoch,
    upTo: counter,
    sums: [...byCurrency].map(([currency, { credit, debit, notes }]) => ({
      currency,
      credit: String(credit),
      debit: String(debit),
      notes,
    })),
    createdAt,
    expiresAt: new Date(Math.min(createdAt.getTime() + book.expireBalanceSnapshotSec * 1000, LAST_MS)),
  };
  view.afterwards?.((session) =>
    view.store.totals.replaceOne({ _id }, checkpoint, {
      session,
      upsert: true,
      ...(!session && { writeConcern: { w: 1 } }),
    }),
  );
}

/** Resolves to nothing where the book has no counter. `tail` is the lines that no checkpoint can cover yet. */
export async function sumFromCheckpoint(
  view: View,
  selection: Selection,
): Promise<{ slices: Slice[]; tail: number } | undefined> {
  const { book } = selection;
  const _id = checkpointId(book.name, digest(filterOf(selection), "ordered"));
  const documents = await view.store.totals.find({ _id: { $in: [counterId(book.name), _id] } }, view.options).toArray();
  const position = positionIn(documents);
  if (!position) return undefined;

  const now = new Date();
  const checkpoint = documents.find((each) => each._id === _id) as Checkpoint | undefined;
  const isFresh = checkpoint && now.getTime() - checkpoint.createdAt.getTime() < book.balanceSnapshotSec * 1000;
  let covered: Slice[] = [];
  let numbered: Slice[];
  let unnumbered: Slice[];
  let createdAt = now;
  if (isFresh && position.epoch.equals(checkpoint.epoch)) {
    createdAt = checkpoint.createdAt;
    covered = checkpoint.sums.map((sum) => ({
      ...sum,
      account: "",
      credit: Decimal.parse(sum.credit),
      debit: Decimal.parse(sum.debit),
    }));
    ({ numbered, unnumbered } = await scanTail(
      view,
      selection,
      { ...position, upTo: checkpoint.upTo },
      { byAccount: false },
    ));
  } else {
    const all = await scan(view, selection, { byAccount: false, mark: { $isNumber: "$_seq" } });
    [numbered, unnumbered] = [all.filter((slice) => slice.mark), all.filter((slice) => !slice.mark)];
  }
  // A scan that finds little can still have been long. So can a tail, of other accounts' lines.
  const behind = createdAt === now ? countLines(numbered) : position.counter - checkpoint!.upTo;
  const slow = Date.now() - now.getTime() >= tuning.slowScanMs;
  if (behind >= tuning.longScan || (slow && createdAt === now))
    save(view, _id, selection, position, [...covered, ...numbered], createdAt);
  return {
    slices: [...covered, ...numbered, ...unnumbered],
    tail: slow && createdAt !== now ? Infinity : countLines(unnumbered),
  };
}
