import type { Draw } from "../../rules/limits/draws.js";
import { movesOf } from "../../rules/limits/moves.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { Draft, StoredJournal } from "../../storage/documents.js";
import { InvalidInputError } from "../../values/errors/index.js";
import type { ObjectId } from "../../values/ids.js";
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
export function refuseIfGrown({ lines, earlierLines, draws }: Submission, storedLines: number): void {
  const before = earlierLines ?? (draws ? lines.length : storedLines);
  if (before === lines.length) return;
  const reason = `it was stored with ${before} lines and has been added to since`;
  throw new InvalidInputError("entry", lines[0]?.memo, reason);
}

export function commitRequest(layout: Layout, entries: readonly Submission[], locks: Lock[]): Request<StoredJournal> {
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
      if (known) refuseIfGrown(entry, known._transactions.length);
      else plan.posts.push({ book, journal, lines, moves: moves[index]!, dated, draws });
    });
    return plan;
  };
  return {
    ids: entries.map(({ journal }) => journal._id),
    collection: "journals",
    loads: entries.map(({ book, lines }) => ({ book, lines: lines.length })),
    bytes: entries.reduce((sum, entry) => sum + entry.bytes, 0),
    isPlain: repeats.length === 0 && moves.every((each) => each.length === 0),
    mayBeStored: repeats.length > 0,
    target: repeats[0]?.toHexString(),
    needs: repeats.length > 0 ? { journals: repeats } : undefined,
    plan: planFrom,
  };
}
