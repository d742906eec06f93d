// What a plan does to controlled accounts, as the steps that their limits are checked by.
import type { Step } from "../rules/limits/admit.js";
import { type Draw, resolveDraws } from "../rules/limits/draws.js";
import { ignoredOf } from "../rules/limits/ignoring.js";
import { type Move, movesOf } from "../rules/limits/moves.js";
import type { Ignorable } from "../schemas/journal.js";
import type { BookSettings, Layout } from "../schemas/layout.js";
import type { Draft, StoredHold } from "../storage/documents.js";
import type { Plan, Post } from "./request.js";

/** A release only makes room, so it needs no lock, no clock and no check. */
export function liveChange({ changes }: Plan): Plan["changes"] {
  return changes?.change.status === "released" ? undefined : changes;
}

function drawResolverOf(
  layout: Layout,
  book: BookSettings,
  entry: Draft,
  draws: Draw[] | undefined,
): Step["resolveDraws"] {
  return (
    draws &&
    ((situation) => {
      entry.lines = resolveDraws(layout, book, entry.lines, draws, situation);
      return movesOf(layout, book, entry.lines);
    })
  );
}

/** The keys of the accounts that `after` holds no more of than `before` did, in the same direction. */
function loweredIn(before: readonly Move[], after: readonly Move[]): Set<string> {
  const held = new Map(before.map(({ key, amount }) => [key, amount]));
  const isLowered = ({ key, amount }: Move): boolean =>
    amount.sign === 0 || held.get(key)?.compare(amount) !== -amount.sign;
  return new Set(after.filter(isLowered).map(({ key }) => key));
}

/** Adds a limit to the `_ignored` of a journal or a hold, which may have had some `before`. */
function recordingIn(target: object, before: readonly Ignorable[] = []): (limit: Ignorable) => void {
  const passed = [...before];
  return (limit) => {
    passed.push(limit);
    Object.assign(target, { _ignored: ignoredOf(passed) });
  };
}

function postStep(layout: Layout, plan: Plan, post: Post): Step {
  const { book, journal, moves, dated, hasDateOfHold, draws } = post;
  return {
    action: "post",
    moves,
    entry: post,
    index: post.index,
    dated,
    givenDate: dated && !hasDateOfHold ? journal.datetime : undefined,
    isReversal: (plan.voids ?? plan.refunds) !== undefined,
    resolveDraws: drawResolverOf(layout, book, post, draws),
    record: recordingIn(journal),
  };
}

export function stepsOf(layout: Layout, plan: Plan): Step[] {
  const { posts = [], opens } = plan;
  const steps = posts.map((post) => postStep(layout, plan, post));
  const holding = (action: Step["action"], book: BookSettings, entry: StoredHold): Step => ({
    action,
    moves: entry.status === "open" ? movesOf(layout, book, entry.lines) : [],
    entry,
    dated: entry.dated,
  });
  if (opens)
    steps.push({
      ...holding("hold", opens.book, opens.hold),
      givenDate: opens.hold.dated ? opens.hold.journal.datetime : undefined,
      resolveDraws: drawResolverOf(layout, opens.book, opens.hold, opens.draws),
      record: recordingIn(opens.hold),
    });
  const changes = liveChange(plan);
  if (!changes) return steps;
  // The hold is taken out, and what is left of it put back, beside its capture.
  const { book, hold, change, exceeds } = changes;
  const wasHeld = posts.length > 0 && !exceeds;
  const freed = holding("free", book, hold);
  const kept = holding("hold", book, { ...hold, ...change });
  return [
    { ...freed, harmless: new Set(freed.moves.map(({ key }) => key)) },
    { ...kept, harmless: loweredIn(freed.moves, kept.moves), record: recordingIn(change, hold._ignored), wasHeld },
    ...steps.map((step) => ({ ...step, wasHeld })),
  ];
}
