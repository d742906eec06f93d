// The five kinds of write.
import { Decimal } from "../values/amounts/decimal.js";
import {
  ConsistencyError,
  HoldClosedError,
  HoldNotFoundError,
  InvalidInputError,
  JournalAlreadyVoidedError,
  JournalNotFoundError,
} from "../values/errors/index.js";
import { captureOf, parsePart } from "../rules/holds/capture.js";
import { movesOf } from "../rules/limits/moves.js";
import type { Draft, StoredHold, StoredJournal, StoredLine } from "../storage/documents.js";
import type { BookSettings, Layout } from "../schemas/layout.js";
import { newId, type ObjectId } from "../values/ids.js";
import { defaultReason, reversalOf } from "../rules/voids/reversal.js";
import type { Context, Lock, Plan, Request } from "./request.js";

/** A checked entry on its way to a book. */
export interface Submission extends Draft {
  book: BookSettings;
  bytes: number;
  /** What earlier writes of the same entry may have stored. */
  earlier: ObjectId[];
}

/** What a write that reads its lines first is taken to weigh in a group. */
const UNSEEN = { lines: 2, bytes: 64 * 1024 };

function limitLocks(layout: Layout, { book, lines }: Submission): Lock[] {
  return movesOf(layout, book, lines).map(({ account }) => ({ book: book.name, account }));
}

function refuseIfGrown({ lines }: Submission, storedLines: number): void {
  if (storedLines === lines.length) return;
  throw new InvalidInputError(
    "entry",
    lines[0]?.memo,
    `it was stored with ${storedLines} lines and has been added to since`,
  );
}

/** Posts the entries, except those that an earlier write is found to have stored. */
function commitPlan(entries: readonly Submission[], locks: Lock[], found?: ReadonlyMap<string, StoredJournal>): Plan {
  const all = entries.map((entry) => {
    const known = found && entry.earlier.map((id) => found.get(String(id))).find(Boolean);
    if (known) refuseIfGrown(entry, known._transactions.length);
    return { book: entry.book, journal: known ?? Object.assign({}, entry.journal), lines: entry.lines, known };
  });
  return { posts: found ? all.filter(({ known }) => !known) : all, locks, answer: all.map(({ journal }) => journal) };
}

async function findJournals({ store, session }: Context, ids: ObjectId[]): Promise<Map<string, StoredJournal>> {
  const found = await store.journals.find<StoredJournal>({ _id: { $in: ids } }, { session }).toArray();
  return new Map(found.map((journal) => [String(journal._id), journal]));
}

export function commitRequest(
  layout: Layout,
  entries: readonly Submission[],
  key: Request["key"],
  locks: Lock[],
): Request {
  const repeats = entries.some(({ earlier }) => earlier.length > 0)
    ? entries.flatMap(({ earlier }) => earlier)
    : undefined;
  return {
    ids: entries.map(({ journal }) => journal._id),
    collection: "journals",
    loads: entries.map(({ book, lines }) => ({ book, lines: lines.length })),
    bytes: entries.reduce((sum, entry) => sum + entry.bytes, 0),
    key,
    isRepeat: repeats !== undefined,
    subject: repeats?.[0]!.toHexString(),
    locks: layout.chart?.hasLimits ? entries.flatMap((entry) => limitLocks(layout, entry)) : [],
    plan: (context) =>
      repeats
        ? findJournals(context, repeats).then((found) => commitPlan(entries, locks, found))
        : commitPlan(entries, locks),
  };
}

export function voidRequest(
  book: BookSettings,
  id: ObjectId,
  terms: { reason: string | undefined; useOriginalDate: boolean },
  key: Request["key"],
  locksFor: (accounts: string[]) => Lock[],
): Request {
  const _id = newId();
  const plan = async ({ store, session }: Context): Promise<Plan> => {
    const original = await store.journals.findOne<StoredJournal>({ _id: id, book: book.name }, { session });
    if (!original) throw new JournalNotFoundError(undefined, undefined, String(id));
    if (original.voided) throw new JournalAlreadyVoidedError(undefined, undefined, String(id));
    const lines = await store.lines.find<StoredLine>({ _journal: id }, { session }).toArray();
    if (lines.length === 0 || lines.length !== original._transactions?.length) {
      throw new ConsistencyError(`Transactions for journal ${id} not found on book ${book.name}`, 500, String(id));
    }
    const memo = terms.reason ?? defaultReason(original.memo);
    const reversal = reversalOf(original, lines, { ...terms, _id, memo });
    const locks = locksFor(lines.map((line) => line.accounts));
    return { voids: { journal: id, reason: memo }, posts: [{ book, ...reversal }], locks, answer: [reversal.journal] };
  };
  return {
    ids: [_id],
    collection: "journals",
    loads: [{ book, lines: UNSEEN.lines }],
    bytes: UNSEEN.bytes,
    key,
    subject: String(id),
    locks: [],
    plan,
  };
}

export function holdRequest(
  layout: Layout,
  entry: Submission,
  terms: Pick<StoredHold, "_id" | "dated" | "expiresAt">,
  key: Request["key"],
): Request {
  const { book, journal, lines, bytes } = entry;
  const plan = async ({ store, session }: Context): Promise<Plan> => {
    const known =
      entry.earlier.length > 0 ? await store.holds.findOne<StoredHold>({ _id: terms._id }, { session }) : null;
    if (known) refuseIfGrown(entry, known.lines.length);
    const hold: StoredHold = { ...terms, book: book.name, status: "open", journal, lines };
    return known ? { answer: [known] } : { opens: { book, hold }, answer: [hold] };
  };
  return {
    ids: [terms._id],
    collection: "holds",
    loads: [{ book, lines: 0 }],
    bytes,
    key,
    locks: limitLocks(layout, entry),
    plan,
  };
}

function closingRequest(
  book: BookSettings,
  id: ObjectId,
  ids: ObjectId[],
  lines: number,
  close: (hold: StoredHold, context: Context) => Promise<Plan> | Plan,
): Request {
  const plan = async (context: Context): Promise<Plan> => {
    const hold = await context.store.holds.findOne<StoredHold>(
      { _id: id, book: book.name },
      { session: context.session },
    );
    if (!hold) throw new HoldNotFoundError(String(id));
    return close(hold, context);
  };
  return {
    ids,
    collection: "holds",
    loads: [{ book, lines }],
    bytes: UNSEEN.bytes,
    subject: String(id),
    locks: [],
    plan,
  };
}

export function captureRequest(book: BookSettings, id: ObjectId, amount: unknown): Request {
  const _id = newId();
  return closingRequest(book, id, [_id], UNSEEN.lines, async (hold, { store, session }) => {
    const part = parsePart(store.layout.money, book, hold, amount);
    const capture = { journal: _id, amount: part === undefined ? null : String(Decimal.fromStored(part)) };
    if (hold.status === "open") {
      const entry = captureOf(hold, _id, part);
      return {
        closes: { book, hold, change: { status: "captured", capture } },
        posts: [{ book, ...entry }],
        answer: [entry.journal],
      };
    }
    if (hold.capture?.amount !== capture.amount) throw new HoldClosedError(String(id), hold.status);
    const journal = await store.journals.findOne<StoredJournal>({ _id: hold.capture.journal }, { session });
    if (!journal)
      throw new ConsistencyError(
        `The journal that captured hold ${id} has been deleted.`,
        400,
        String(hold.capture.journal),
      );
    return { answer: [journal] };
  });
}

export function releaseRequest(book: BookSettings, id: ObjectId): Request {
  return closingRequest(book, id, [id], 0, (hold) => {
    if (hold.status === "captured") throw new HoldClosedError(String(id), hold.status);
    const change = { status: "released" } as const;
    return { ...(hold.status === "open" && { closes: { book, hold, change } }), answer: [{ ...hold, ...change }] };
  });
}
