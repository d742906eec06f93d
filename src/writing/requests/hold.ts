// Placing, capturing, adjusting and releasing a hold.
import { choiceContent } from "../../rules/chosen-lines.js";
import { adjusted, type CaptureForm, captureOf, isAmountOf, type Part, partOf } from "../../rules/holds/capture.js";
import { movesOf } from "../../rules/limits/moves.js";
import { type Asked, totalDebits, untouched } from "../../rules/shares.js";
import type { BookSettings } from "../../schemas/layout.js";
import { guessServerTime } from "../../storage/clock.js";
import type { StoredHold, StoredJournal } from "../../storage/documents.js";
import { routedTo } from "../../storage/shards/book-ranges.js";
import { readAmount } from "../../values/amounts/money.js";
import { digest } from "../../values/digest.js";
import { ConsistencyError, HoldClosedError, HoldNotFoundError } from "../../values/errors/index.js";
import { newId, type ObjectId } from "../../values/ids.js";
import { type Replacements, withReplacements } from "../drafts/replacements.js";
import { aboutStored, type Context, type Plan, type Request } from "../request.js";
import type { Sources } from "../sources.js";
import { refuseIfGrown, type Submission } from "./commit.js";

const ON_HOLDS = { collection: "holds", feature: "A hold" } as const;

export function holdRequest(
  entry: Submission,
  { _id, expiresAt, expiresIn }: Pick<StoredHold, "_id" | "expiresAt"> & { expiresIn: number | undefined },
): Request<StoredHold> {
  const { book, journal, lines, bytes, dated, draws } = entry;
  const drawn = (draws ?? [])
    .filter(({ kind }) => kind === "draw")
    .map((draw) => draw.lines.map((index) => lines[index]!.accounts));
  const plan = ({ store }: Context, { holds }: Sources): Plan<StoredHold> => {
    const known = holds.get(String(_id));
    if (known) refuseIfGrown(entry, known.lines.length);
    const hold: StoredHold = { _id, dated, expiresAt, book: book.name, status: "open", journal, lines };
    hold.createdAt = new Date(guessServerTime(store));
    if (drawn.length > 0) hold.draws = drawn;
    return known ? { answer: [known], isRepeat: true } : { opens: { book, hold, expiresIn, draws }, answer: [hold] };
  };
  const needs = entry.earlier.length > 0 ? { holds: [_id] } : undefined;
  return { ...ON_HOLDS, ids: [_id], loads: [{ book, lines: 0 }], bytes, needs, plan };
}

function holdIn({ holds }: Sources, book: BookSettings, id: ObjectId): StoredHold {
  const hold = holds.get(String(id));
  if (hold?.book !== book.name) throw new HoldNotFoundError(String(id));
  return hold;
}

/** With a `date`, it is the same capture only if it has that date. */
async function earlierCapture(
  { store, session }: Context,
  { _id, book, capture }: StoredHold,
  date: Date | undefined,
): Promise<Plan<StoredJournal>> {
  const filter = { _id: capture!.journal, ...routedTo(store, book) };
  const journal = await store.journals.findOne<StoredJournal>(filter, { session });
  if (journal && date && Number(journal.datetime) !== date.getTime())
    throw new HoldClosedError(String(_id), "captured");
  if (journal) return { answer: [journal], isRepeat: true };
  throw new ConsistencyError(`The journal that captured hold ${_id} has been deleted.`, 400, String(capture!.journal));
}

export interface Capturing {
  form: CaptureForm;
  final: boolean;
  late: boolean;
  date: Date | undefined;
  isKeyed: boolean;
  replacements: Replacements | undefined;
}

/** What a hold records of a capture, which is how a repeat without a key is told from another capture. */
function recordOf(
  hold: StoredHold,
  journal: ObjectId,
  { amount, of, lines }: CaptureForm,
  part: Part | undefined,
): Required<StoredHold>["capture"] {
  const isPart = part !== undefined;
  if (part && lines) {
    const debits = String(totalDebits(untouched(part.lines)));
    return { journal, amount: debits, lines: digest(choiceContent(lines), "ordered") };
  }
  // An amount that differs from the hold only by floating-point noise is recorded too. Stored captures have this form,
  // and a repeat is compared with them.
  const isRecorded = isPart || (amount !== undefined && hold.lines.length === 2 && !isAmountOf(hold, amount));
  const isOfOne = isPart && of !== undefined && hold.lines.length > 2;
  return { journal, amount: isRecorded ? String(readAmount(amount)) : null, ...(isOfOne && { of }) };
}

export function captureRequest(
  book: BookSettings,
  id: ObjectId,
  { form, final, late, date, isKeyed, replacements }: Capturing,
): Request<StoredJournal> {
  const _id = newId();
  const plan = async (context: Context, sources: Sources): Promise<Plan<StoredJournal>> => {
    const { layout } = context.store;
    const hold = holdIn(sources, book, id);
    // A repeated key has been answered before this point. So this key is new, and asks for another capture.
    if (hold.status !== "open" && isKeyed) throw new HoldClosedError(String(id), hold.status);
    const part = partOf(layout, book, hold, form);
    const capture = recordOf(hold, _id, form, part);
    if (hold.status !== "open") {
      const isSame = (["amount", "of", "lines"] as const).every((key) => hold.capture?.[key] === capture[key]);
      if (isSame || (!part && hold.capture?.amount === null)) return earlierCapture(context, hold, date);
      throw new HoldClosedError(String(id), hold.status);
    }
    const change: Partial<StoredHold> =
      part && !final
        ? { lines: part.rest(), parts: [...(hold.parts ?? []), capture] }
        : { status: "captured", capture };
    const entry = withReplacements(layout, captureOf(hold, _id, part, date), replacements);
    const dating = date ? { dated: true } : { dated: hold.dated, hasDateOfHold: true };
    return {
      changes: { book, hold, change, late, exceeds: form.exceed },
      posts: [{ book, ...entry, moves: movesOf(layout, book, entry.lines), ...dating }],
      answer: [entry.journal],
    };
  };
  return { ...aboutStored(book, id, 2), ...ON_HOLDS, collection: "journals", ids: [_id], needs: { holds: [id] }, plan };
}

export function adjustRequest(
  book: BookSettings,
  id: ObjectId,
  { asked, expiresAt }: { asked: Asked; expiresAt: Date | null | undefined },
): Request<StoredHold> {
  const plan = (context: Context, sources: Sources): Plan<StoredHold> => {
    const hold = holdIn(sources, book, id);
    if (hold.status !== "open") throw new HoldClosedError(String(id), hold.status);
    const change: Partial<StoredHold> = {
      ...(expiresAt !== undefined && { expiresAt }),
      ...(asked.amount !== undefined && { lines: adjusted(context.store.layout, book, hold, asked) }),
    };
    return {
      changes: { book, hold, change },
      // Judging may add to the change.
      get answer() {
        return [{ ...hold, ...change }];
      },
    };
  };
  return { ...aboutStored(book, id, 0), ...ON_HOLDS, ids: [id], needs: { holds: [id] }, plan };
}

export function releaseRequest(book: BookSettings, id: ObjectId): Request<StoredHold> {
  const plan = (_: Context, sources: Sources): Plan<StoredHold> => {
    const hold = holdIn(sources, book, id);
    if (hold.status === "captured") throw new HoldClosedError(String(id), hold.status);
    if (hold.status === "released") return { answer: [hold], isRepeat: true };
    const change = { status: "released" } as const;
    return { changes: { book, hold, change }, answer: [{ ...hold, ...change }] };
  };
  return { ...aboutStored(book, id, 0), ...ON_HOLDS, ids: [id], needs: { holds: [id] }, plan };
}
