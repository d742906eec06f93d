// Placing, capturing, adjusting and releasing a hold.
import { amountHeld, captureOf, parseHoldAmount, parsePart, resized, restAfter } from "../../rules/holds/capture.js";
import { movesOf } from "../../rules/limits/moves.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { StoredHold, StoredJournal } from "../../storage/documents.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { readAmount } from "../../values/amounts/money.js";
import { ConsistencyError, HoldClosedError, HoldNotFoundError, InvalidInputError } from "../../values/errors/index.js";
import { newId, type ObjectId } from "../../values/ids.js";
import { aboutStored, type Context, locksOf, type Plan, type Request } from "../request.js";
import { refuseIfGrown, type Submission } from "./commit.js";

const ON_HOLDS = { collection: "holds", feature: "A hold" } as const;

export function holdRequest(
  layout: Layout,
  entry: Submission,
  { _id, expiresAt, expiresIn }: Pick<StoredHold, "_id" | "expiresAt"> & { expiresIn: number | undefined },
): Request<StoredHold> {
  const { book, journal, lines, bytes, dated } = entry;
  const plan = async ({ store, session }: Context): Promise<Plan<StoredHold>> => {
    const known = entry.earlier.length > 0 ? await store.holds.findOne<StoredHold>({ _id }, { session }) : null;
    if (known) refuseIfGrown(entry, known.lines.length);
    const hold: StoredHold = { _id, dated, expiresAt, book: book.name, status: "open", journal, lines };
    return known ? { answer: [known], isRepeat: true } : { opens: { book, hold, expiresIn }, answer: [hold] };
  };
  const locks = locksOf(movesOf(layout, book, lines));
  return { ...ON_HOLDS, ids: [_id], loads: [{ book, lines: 0 }], bytes, locks, plan };
}

async function requireHold({ store, session }: Context, book: BookSettings, id: ObjectId): Promise<StoredHold> {
  const hold = await store.holds.findOne<StoredHold>({ _id: id, book: book.name }, { session });
  if (!hold) throw new HoldNotFoundError(String(id));
  return hold;
}

async function earlierCapture({ store, session }: Context, { _id, capture }: StoredHold): Promise<Plan<StoredJournal>> {
  const journal = await store.journals.findOne<StoredJournal>({ _id: capture!.journal }, { session });
  if (journal) return { answer: [journal], isRepeat: true };
  throw new ConsistencyError(`The journal that captured hold ${_id} has been deleted.`, 400, String(capture!.journal));
}

export function captureRequest(
  book: BookSettings,
  id: ObjectId,
  { amount, final, isKeyed }: { amount: unknown; final: boolean; isKeyed: boolean },
): Request<StoredJournal> {
  const _id = newId();
  const plan = async (context: Context): Promise<Plan<StoredJournal>> => {
    const { layout } = context.store;
    const hold = await requireHold(context, book, id);
    // A key that was used has had its answer by now, so this one asks for one more capture.
    if (hold.status !== "open" && isKeyed) throw new HoldClosedError(String(id), hold.status);
    const part = parsePart(layout.money, book, hold, amount);
    // The last release takes for a part what differs from the whole by a double's noise alone, so that is recorded too.
    const asked = amount === undefined ? undefined : readAmount(amount);
    const isWhole = !asked || asked.compare(amountHeld(hold)) === 0;
    const capture = {
      journal: _id,
      amount: isWhole ? null : String(part === undefined ? asked : Decimal.fromStored(part)),
    };
    if (hold.status !== "open") {
      const isSame = hold.capture?.amount === capture.amount || (part === undefined && hold.capture?.amount === null);
      if (isSame) return earlierCapture(context, hold);
      throw new HoldClosedError(String(id), hold.status);
    }
    const rest = (): Partial<StoredHold> => ({
      ...resized(hold, restAfter(layout.money, book, hold, part!)),
      parts: [...(hold.parts ?? []), capture],
    });
    const entry = captureOf(hold, _id, part);
    return {
      changes: { book, hold, change: final || part === undefined ? { status: "captured", capture } : rest() },
      posts: [{ book, ...entry, moves: movesOf(layout, book, entry.lines), dated: hold.dated }],
      answer: [entry.journal],
    };
  };
  return { ...aboutStored(book, id, 2), ...ON_HOLDS, collection: "journals", ids: [_id], plan };
}

export function adjustRequest(
  book: BookSettings,
  id: ObjectId,
  { amount, expiresAt }: { amount: unknown; expiresAt: Date | null | undefined },
): Request<StoredHold> {
  const plan = async (context: Context): Promise<Plan<StoredHold>> => {
    const hold = await requireHold(context, book, id);
    if (hold.status !== "open") throw new HoldClosedError(String(id), hold.status);
    const change: Partial<StoredHold> = expiresAt === undefined ? {} : { expiresAt };
    if (amount !== undefined) {
      const stored = parseHoldAmount(context.store.layout.money, book, hold, amount);
      if (Decimal.fromStored(stored).sign <= 0 || amountHeld(hold).sign < 0)
        throw new InvalidInputError(
          "amount",
          amount,
          "expected more than 0, for a hold of more than 0; release it instead",
        );
      Object.assign(change, resized(hold, stored));
    }
    return { changes: { book, hold, change }, answer: [{ ...hold, ...change }] };
  };
  return { ...aboutStored(book, id, 0), ...ON_HOLDS, ids: [id], plan };
}

export function releaseRequest(book: BookSettings, id: ObjectId): Request<StoredHold> {
  const plan = async (context: Context): Promise<Plan<StoredHold>> => {
    const hold = await requireHold(context, book, id);
    if (hold.status === "captured") throw new HoldClosedError(String(id), hold.status);
    if (hold.status === "released") return { answer: [hold], isRepeat: true };
    const change = { status: "released" } as const;
    return { changes: { book, hold, change }, answer: [{ ...hold, ...change }] };
  };
  return { ...aboutStored(book, id, 0), ...ON_HOLDS, ids: [id], plan };
}
