// Voids and refunds.
import { movesOf } from "../../rules/limits/moves.js";
import { journalsInVoids, voidsAmong } from "../../rules/voids/chains.js";
import * as refunds from "../../rules/voids/refunds.js";
import { defaultReason, refundedLineOf, reversalOf } from "../../rules/voids/reversal.js";
import type { BookSettings } from "../../schemas/layout.js";
import type { Draft, NewLine, StoredJournal, StoredLine } from "../../storage/documents.js";
import { transactionView } from "../../storage/view.js";
import { netOf } from "../../values/amounts/sum.js";
import {
  ConsistencyError,
  InvalidInputError,
  JournalAlreadyVoidedError,
  JournalNotFoundError,
} from "../../values/errors/index.js";
import { newId, type ObjectId } from "../../values/ids.js";
import { isDate } from "../../values/time/dates.js";
import { aboutStored, type Context, type Lock, type Plan, type Request } from "../request.js";

export interface Reversing {
  reason: string | undefined;
  date: Date | "original" | undefined;
  locksFor: (lines: readonly NewLine[]) => Lock[];
}

interface Original {
  journal: StoredJournal;
  lines: StoredLine[];
}

async function findUnvoided({ store, session }: Context, book: BookSettings, id: ObjectId): Promise<Original> {
  const journal = await store.journals.findOne<StoredJournal>({ _id: id, book: book.name }, { session });
  if (!journal) throw new JournalNotFoundError(undefined, undefined, String(id));
  if (journal.voided) throw new JournalAlreadyVoidedError(undefined, undefined, String(id));
  const lines = await store.lines.find<StoredLine>({ _journal: id }, { session, sort: { _id: 1 } }).toArray();
  if (lines.length === 0 || lines.length !== journal._transactions?.length) {
    throw new ConsistencyError(`Transactions for journal ${id} not found on book ${book.name}`, 500, String(id));
  }
  return { journal, lines };
}

/** Nothing is reversed before it happened. */
function dateOf({ store }: Context, { journal }: Original, { date }: Reversing): Date {
  if (date === "original") return store.layout.calendar.parse("date of the journal", journal.datetime);
  const wanted = date ?? new Date();
  if (!isDate(journal.datetime) || wanted >= journal.datetime) return wanted;
  if (!date) return journal.datetime;
  throw new InvalidInputError("date", date, `it is before that of the original, ${journal.datetime.toISOString()}`);
}

function planOf(
  context: Context,
  book: BookSettings,
  original: Original,
  draft: Draft,
  terms: Reversing,
): Plan<StoredJournal> {
  const moves = movesOf(context.store.layout, book, draft.lines);
  const { datetime } = original.journal;
  return {
    posts: [
      { book, ...draft, moves, dated: terms.date !== undefined, ...(isDate(datetime) && { notBefore: datetime }) },
    ],
    locks: terms.locksFor(draft.lines),
    answer: [draft.journal],
  };
}

/** Undoing the void of a refund gives the money back once more. This resolves to the entry that it is taken from. */
async function refundedAgain(
  context: Context,
  book: BookSettings,
  reversing: NewLine[],
): Promise<ObjectId | undefined> {
  const { store, session } = context;
  const sample = reversing.find((line) => refundedLineOf(line) && netOf(line).sign !== 0);
  const target = sample && (await store.lines.findOne<StoredLine>({ _id: refundedLineOf(sample) }, { session }));
  if (!target || netOf(target).sign === netOf(sample).sign) return undefined;
  const { lines } = await findUnvoided(context, book, target._journal);
  const { money } = store.layout;
  const before = await refunds.remaindersOf(transactionView(store, session), lines);
  const after = refunds.lessRefunds(before, reversing);
  if (refunds.overRefunded(money, book, after))
    throw refunds.exceeded(money, book, before, refunds.totalDebits(before).minus(refunds.totalDebits(after)));
  return target._journal;
}

async function refuseIfRefunded({ store, session }: Context, book: BookSettings, { lines }: Original): Promise<void> {
  const remainders = await refunds.remaindersOf(transactionView(store, session), lines);
  if (remainders.every(({ line, left }) => left.compare(netOf(line)) === 0)) return;
  const whole = refunds.totalDebits(refunds.untouched(lines));
  throw refunds.exceeded(store.layout.money, book, remainders, whole, "Void its refunds first, or refund the rest.");
}

export function voidRequest(book: BookSettings, id: ObjectId, terms: Reversing): Request<StoredJournal> {
  const _id = newId();
  const plan = async (context: Context): Promise<Plan<StoredJournal>> => {
    const original = await findUnvoided(context, book, id);
    if (original.journal._refunds) await refuseIfRefunded(context, book, original);
    const memo = terms.reason ?? defaultReason(original.journal.memo);
    const reversal = reversalOf(original.journal, original.lines, {
      _id,
      memo,
      datetime: dateOf(context, original, terms),
    });
    return {
      ...planOf(context, book, original, reversal, terms),
      voids: { journal: id, reason: memo },
      refunds: await refundedAgain(context, book, reversal.lines),
    };
  };
  return { ...aboutStored(book, id, 2), ids: [_id], collection: "journals", plan };
}

async function refuseIfUnrefundable(
  { store, session }: Context,
  book: BookSettings,
  { journal, lines }: Original,
): Promise<void> {
  const refuse = (reason: string): never => {
    throw new InvalidInputError("journal id", String(journal._id), reason);
  };
  if (lines.some(refundedLineOf)) refuse("a refund, or the void of one, cannot be refunded");
  const { reverses } = await voidsAmong(transactionView(store, session), book.name, journalsInVoids(lines));
  if (reverses.has(String(journal._id))) refuse("a reversal cannot be refunded");
  if (new Set(lines.map(({ currency }) => currency)).size > 1) refuse("only an entry of one currency can be refunded");
  if (store.layout.money.imbalance(lines, book.precision) || lines.some((line) => !netOf(line).readable))
    throw new ConsistencyError(`Journal ${journal._id} does not balance.`, 500, String(journal._id));
}

export function refundRequest(
  book: BookSettings,
  id: ObjectId,
  amount: unknown,
  terms: Reversing,
): Request<StoredJournal> {
  const _id = newId();
  const plan = async (context: Context): Promise<Plan<StoredJournal>> => {
    const { store, session } = context;
    const { money } = store.layout;
    const original = await findUnvoided(context, book, id);
    await refuseIfUnrefundable(context, book, original);
    const remainders = await refunds.remaindersOf(transactionView(store, session), original.lines);
    const parts = refunds.refundedParts(money, book, remainders, amount);
    const memo = terms.reason ?? `[REFUND] ${original.journal.memo ?? ""}`.trim();
    const refund = reversalOf(original.journal, parts, { _id, memo, datetime: dateOf(context, original, terms) });
    return { ...planOf(context, book, original, refund, terms), refunds: id };
  };
  return { ...aboutStored(book, id, 2), ids: [_id], collection: "journals", feature: "A refund", plan };
}
