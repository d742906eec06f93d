import type { mongo } from "mongoose";
import type { Draw } from "../../rules/limits/draws.js";
import { movesOf } from "../../rules/limits/moves.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { Draft, StoredJournal } from "../../storage/documents.js";
import { atEntry, InvalidInputError, MediciError } from "../../values/errors/index.js";
import type { ObjectId } from "../../values/ids.js";
import type { Fields } from "../../values/plain.js";
import type { Context, Lock, Plan, Post, Request } from "../request.js";
import type { Sources } from "../sources.js";

/** A checked entry on its way to a book. */
export interface Submission extends Draft {
  book: BookSettings;
  dated: boolean;
  bytes: number;
  /** What earlier writes of the same entry may have stored. */
  earlier: ObjectId[];
  /** How many lines the entry had when an earlier write of it resolved, if one did. */
  earlierLines: number | undefined;
  draws: Draw[] | undefined;
}

/** What is stored can have fewer lines than the entry had, as a draw leaves some out. */
export function refuseIfGrown({ lines, earlierLines, draws }: Submission, storedLines: number, index?: number): void {
  const before = earlierLines ?? (draws ? lines.length : storedLines);
  if (before === lines.length) return;
  const reason = `it was stored with ${before} lines and has been added to since`;
  throw atEntry(new InvalidInputError("entry", lines[0]?.memo, reason), index);
}

/** If the server refused a line or a journal, as a unique index does, this gives the error the position of its entry. */
export function atRefusedEntry(error: unknown, { ids }: Request): unknown {
  const { writeErrors } = ((error instanceof MediciError ? error.cause : error) ??
    {}) as Partial<mongo.MongoBulkWriteError>;
  const operation: Fields | undefined = [writeErrors ?? []].flat()[0]?.getOperation?.();
  const document = (operation?.u ?? operation) as Fields | undefined;
  const index = ids.findIndex((id) => String(id) === String(document?._journal ?? document?._id));
  return atEntry(error, index < 0 ? undefined : index);
}

/** `isList` says that it is a `commitAll`. */
export function commitRequest(
  layout: Layout,
  entries: readonly Submission[],
  locks: Lock[],
  isList: boolean,
): Request<StoredJournal> {
  const repeats = entries.flatMap(({ earlier }) => earlier);
  const moves = entries.map(({ book, lines }) => movesOf(layout, book, lines));

  /** Posts the entries, except those that an earlier write is found to have stored. */
  const planFrom = (_: Context, { journals }: Sources): Plan<StoredJournal> => {
    const plan = { posts: [] as Post[], answer: [] as StoredJournal[], locks };
    entries.forEach((entry, index) => {
      const { book, lines, dated, draws } = entry;
      const known = entry.earlier.map((id) => journals.get(String(id))).find(Boolean);
      const journal = known ?? Object.assign({}, entry.journal);
      plan.answer.push(journal);
      const position = isList ? index : undefined;
      if (known) refuseIfGrown(entry, known._transactions.length, position);
      else plan.posts.push({ book, journal, lines, moves: moves[index]!, dated, draws, index: position });
    });
    return plan;
  };
  return {
    ids: entries.map(({ journal }) => journal._id),
    collection: "journals",
    feature: isList ? "commitAll" : undefined,
    loads: entries.map(({ book, lines }) => ({ book, lines: lines.length })),
    bytes: entries.reduce((sum, entry) => sum + entry.bytes, 0),
    isPlain: repeats.length === 0 && moves.every((each) => each.length === 0),
    mayBeStored: repeats.length > 0,
    target: repeats[0]?.toHexString(),
    needs: repeats.length > 0 ? { journals: repeats } : undefined,
    plan: planFrom,
  };
}
