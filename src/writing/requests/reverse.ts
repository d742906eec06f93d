// Voids and refunds.
import { withoutIgnored } from "../../rules/limits/ignoring.js";
import { movesOf } from "../../rules/limits/moves.js";
import { totalDebits, untouched } from "../../rules/shares.js";
import { type RefundForm, refundedParts } from "../../rules/voids/refund-forms.js";
import { type Original, readEntry, unvoidedIn, whyUnrefundable } from "../../rules/voids/refundable.js";
import * as refunds from "../../rules/voids/refunds.js";
import { defaultReason, refundedLineOf, reversalOf } from "../../rules/voids/reversal.js";
import type { BookSettings } from "../../schemas/layout.js";
import type { Draft, NewLine, StoredJournal, StoredLine } from "../../storage/documents.js";
import { routedTo } from "../../storage/shards/book-ranges.js";
import { transactionView } from "../../storage/view.js";
import { netOf } from "../../values/amounts/sum.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { newId, type ObjectId } from "../../values/ids.js";
import { isDate } from "../../values/time/dates.js";
import { type Replacements, withReplacements } from "../drafts/replacements.js";
import { aboutStored, type Context, type Lock, type Plan, type Request } from "../request.js";
import type { Sources } from "../sources.js";

export interface Reversing {
  reason: string | undefined;
  date: Date | "original" | undefined;
  locksFor: (lines: readonly NewLine[]) => Lock[];
  replacements: Replacements | undefined;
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
  copy: Draft,
  terms: Reversing,
): Plan<StoredJournal> {
  const { layout } = context.store;
  const journal = withoutIgnored(layout, copy.journal);
  const draft = withReplacements(layout, { ...copy, journal }, terms.replacements);
  const moves = movesOf(layout, book, draft.lines);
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
  const route = routedTo(store, book.name);
  const target =
    sample && (await store.lines.findOne<StoredLine>({ _id: refundedLineOf(sample), ...route }, { session }));
  if (!target || netOf(target).sign === netOf(sample).sign) return undefined;
  const view = transactionView(store, session);
  const { lines } = unvoidedIn(await readEntry(view, book, target._journal), book, target._journal);
  const { money } = store.layout;
  const before = await refunds.remaindersOf(view, lines);
  const after = refunds.lessRefunds(before, reversing);
  if (refunds.overRefunded(money, book, after))
    throw refunds.exceeded(money, book, before, totalDebits(before).minus(totalDebits(after)));
  return target._journal;
}

async function refuseIfRefunded({ store, session }: Context, book: BookSettings, { lines }: Original): Promise<void> {
  const remainders = await refunds.remaindersOf(transactionView(store, session), lines);
  if (remainders.every(({ line, left }) => left.compare(netOf(line)) === 0)) return;
  const whole = totalDebits(untouched(lines));
  throw refunds.exceeded(store.layout.money, book, remainders, whole, "Void its refunds first, or refund the rest.");
}

export function voidRequest(book: BookSettings, id: ObjectId, terms: Reversing): Request<StoredJournal> {
  const _id = newId();
  const plan = async (context: Context, sources: Sources): Promise<Plan<StoredJournal>> => {
    const original = unvoidedIn(sources, book, id);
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
  const needs = { journals: [id], lines: [id] };
  return { ...aboutStored(book, id, 2), ids: [_id], collection: "journals", needs, plan };
}

export function refundRequest(
  book: BookSettings,
  id: ObjectId,
  form: RefundForm,
  terms: Reversing,
): Request<StoredJournal> {
  const _id = newId();
  const plan = async (context: Context, sources: Sources): Promise<Plan<StoredJournal>> => {
    const view = transactionView(context.store, context.session);
    const original = unvoidedIn(sources, book, id);
    const reason = await whyUnrefundable(view, book, original);
    if (reason) throw new InvalidInputError("journal id", String(id), reason);
    const remainders = await refunds.remaindersOf(view, original.lines, sources.followers);
    const parts = refundedParts(context.store.layout, book, remainders, form);
    const memo = terms.reason ?? `[REFUND] ${original.journal.memo ?? ""}`.trim();
    const refund = reversalOf(original.journal, parts, { _id, memo, datetime: dateOf(context, original, terms) });
    return { ...planOf(context, book, original, refund, terms), refunds: id };
  };
  const needs = { journals: [id], lines: [id], refunds: [id] };
  return { ...aboutStored(book, id, 2), ids: [_id], collection: "journals", feature: "A refund", needs, plan };
}
