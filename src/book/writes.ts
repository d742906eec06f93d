// A book's writes: each checks its arguments, and submits a request.
import type { AccountTerms, Closing, Hold } from "../infer/results.js";
import type { WidestShape } from "../infer/shape.js";
import { amountContent } from "../rules/chosen-lines.js";
import { parseControlled, parseTerms, presentTerms } from "../rules/limits/terms.js";
import { inTurn, isCallersTransaction } from "../storage/session.js";
import { readyStore } from "../storage/setup.js";
import { requireReplicaSet, type Store } from "../storage/store.js";
import { DefinitionError, InvalidInputError } from "../values/errors/index.js";
import { parseId } from "../values/ids.js";
import { parseCallback, parseFlag } from "../values/options.js";
import { type Fields, parseFields, refuseOtherKeys } from "../values/plain.js";
import * as closing from "../writing/close.js";
import { parseMemo } from "../writing/drafts/line.js";
import { parseReplacements, type Replacements, replacementsContent } from "../writing/drafts/replacements.js";
import { lockNames, takeLocks } from "../writing/locks.js";
import type { Answer, Request, Stored } from "../writing/request.js";
import { adjustRequest, captureRequest, releaseRequest } from "../writing/requests/hold.js";
import { refundRequest, type Reversing, voidRequest } from "../writing/requests/reverse.js";
import { termsRequest } from "../writing/requests/terms.js";
import { type AnyJournal, holdAnswered, journalAnswered } from "./journal.js";
import type { Owner } from "./settings.js";
import { formContent, parseAsked, parseCaptureForm, parseRefundForm } from "./share-options.js";
import { parseLocks, type WriteOptions } from "./write-options.js";

function dateOf({ layout, given: { date } }: WriteOptions): Date | undefined {
  return date === undefined || date === null ? undefined : layout.calendar.parse("date", date);
}

function reversing(book: Owner, write: WriteOptions, reason: unknown): Reversing & { date: Date | undefined } {
  return {
    reason: reason ? parseMemo("reason", reason) : undefined,
    date: dateOf(write),
    locksFor: (lines) => write.locksFor(book.name, lines),
    replacements: parseReplacements(write.layout, write.given),
  };
}

/**
 * Submits a request with the content for its idempotency key. `added` and the replacements are appended to `content`
 * only if there are any. A call without them thus has the content that older keys were stored with.
 *
 * Casting replacements is asynchronous, so only a call with both replacements and a key waits for it.
 */
function submitWith<T extends Stored>(
  write: WriteOptions,
  request: Request<T>,
  content: unknown[],
  added: Fields,
  replacements: Replacements | undefined,
): Promise<Answer<T>> {
  const contentWith = (more: Fields) => (): unknown => (Object.keys(more).length > 0 ? [...content, more] : content);
  if (!replacements || write.given.idempotencyKey === undefined) return write.submit(request, contentWith(added));
  return replacementsContent(write.layout, replacements).then(({ content: replaced, invalid }) => {
    const whole = contentWith({ ...added, ...replaced });
    return invalid ? write.findRepeat(request, whole, invalid) : write.submit(request, whole);
  });
}

export async function voidEntry(
  book: Owner,
  write: WriteOptions,
  id: unknown,
  reason: unknown,
  useOriginalDate: unknown,
): Promise<AnyJournal> {
  const original = parseId("journal id", id);
  const terms = reversing(book, write, reason);
  if (useOriginalDate && (terms.date || !["true", "1"].includes(String(useOriginalDate))))
    throw new InvalidInputError(
      "useOriginalDate",
      useOriginalDate,
      "expected true or false; a date goes in the options, as { date }, and not both",
    );
  const request = voidRequest(book, original, { ...terms, date: useOriginalDate ? "original" : terms.date });
  const content = [
    "void",
    String(original),
    terms.reason ?? null,
    Boolean(useOriginalDate),
    ...(terms.date ? [terms.date.getTime()] : []),
  ];
  return journalAnswered(book, await submitWith(write, request, content, {}, terms.replacements), original);
}

export async function refund(book: Owner, write: WriteOptions, id: unknown): Promise<AnyJournal> {
  const original = parseId("journal id", id);
  const form = parseRefundForm(book, write.given);
  const terms = reversing(book, write, write.given.reason);
  const amount = amountContent(write.given.amount);
  const content = ["refund", String(original), amount, terms.reason ?? null, terms.date?.getTime() ?? null];
  const request = refundRequest(book, original, form, terms);
  return journalAnswered(
    book,
    await submitWith(write, request, content, formContent(form), terms.replacements),
    original,
  );
}

export async function capture(book: Owner, write: WriteOptions, id: unknown): Promise<AnyJournal> {
  const hold = parseId("hold id", id);
  const final = parseFlag("final", write.given.final, true);
  const isKeyed = write.given.idempotencyKey !== undefined;
  if (!final && !isKeyed)
    throw new InvalidInputError(
      "idempotencyKey",
      undefined,
      "a capture that is not final needs one, or a repeat would post again",
    );
  const form = parseCaptureForm(book, write.given);
  const late = parseFlag("late", write.given.late, false);
  if (!final && (late || form.exceed))
    throw new InvalidInputError(late ? "late" : "exceed", true, "such a capture ends the hold, so it must be final");
  const date = dateOf(write);
  const replacements = parseReplacements(write.layout, write.given);
  const request = captureRequest(book, hold, { form, final, late, date, isKeyed, replacements });
  const content = ["capture", String(hold), amountContent(form.amount), final];
  const added = { ...formContent(form), ...(date && { date: date.getTime() }) };
  return journalAnswered(book, await submitWith(write, request, content, added, replacements));
}

export async function adjustHold(book: Owner, write: WriteOptions, id: unknown): Promise<Hold<WidestShape>> {
  const { amount, expiresAt: given } = write.given;
  if (amount === undefined && given === undefined)
    throw new InvalidInputError("options", write.given, "expected an amount or an expiresAt");
  const expiresAt = given === undefined || given === null ? given : write.layout.calendar.parse("expiresAt", given);
  const hold = parseId("hold id", id);
  const asked = parseAsked(book, write.given);
  const request = adjustRequest(book, hold, { asked, expiresAt });
  const expiry = expiresAt === undefined ? "unchanged" : (expiresAt?.getTime() ?? null);
  const content = ["adjustHold", String(hold), amountContent(amount), expiry];
  return holdAnswered(book, await submitWith(write, request, content, formContent(asked), undefined));
}

export async function release(book: Owner, write: WriteOptions, id: unknown): Promise<Hold<WidestShape>> {
  return holdAnswered(book, await write.submit(releaseRequest(book, parseId("hold id", id))));
}

export async function setAccount(
  book: Owner,
  write: WriteOptions,
  account: unknown,
  terms: unknown,
): Promise<AccountTerms> {
  const { layout } = write;
  const declared = parseControlled(layout, account);
  const { min, max, caps, status, session, ...other } = parseFields("terms", terms);
  refuseOtherKeys("key", other, "the terms are min, max, caps and status");
  const change = parseTerms(layout, book, declared.rule, { min, max, caps, status });
  const { answer } = await write.submit(termsRequest(book, declared, change));
  return presentTerms(layout, book, declared, answer[0]);
}

export async function writelockAccounts(
  book: Owner,
  { layout, session }: WriteOptions,
  accounts: unknown,
): Promise<void> {
  const locks = parseLocks(book.name, accounts);
  const store = await readyStore(layout, session);
  const context = { store, session: isCallersTransaction(session) ? session : undefined };
  await inTurn(store, session, () => takeLocks(context, lockNames(locks)));
}

async function storeForClosing({ layout, session }: WriteOptions): Promise<Store> {
  if (!layout.closing) throw new DefinitionError("closing", false, "must be true for periods to be closed");
  const store = await readyStore(layout, session);
  requireReplicaSet(store, "Closing a period");
  return store;
}

export async function close(book: Owner, write: WriteOptions, through: unknown): Promise<Closing> {
  if (isCallersTransaction(write.session))
    throw new InvalidInputError(
      "session",
      "in a transaction",
      "close() waits for open transactions, and so cannot run in one",
    );
  const date = write.layout.calendar.parseEnd("through", through);
  const onProgress = parseCallback("onProgress", write.given.onProgress);
  return closing.close(await storeForClosing(write), book.name, date, onProgress);
}

export async function reopen(book: Owner, write: WriteOptions, reason: unknown): Promise<Closing> {
  if (typeof reason !== "string" || reason.trim() === "")
    throw new InvalidInputError("reason", reason, "expected text that is not empty");
  return closing.reopen(await storeForClosing(write), book.name, reason, write.session);
}
