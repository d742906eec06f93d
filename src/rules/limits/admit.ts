// Checks writes against statuses, bounds and caps, in order and in memory. The caller has locked the accounts first.
import type { Ignorable } from "../../schemas/journal.js";
import type { Draft } from "../../storage/documents.js";
import type { Money } from "../../values/amounts/money.js";
import {
  atEntry,
  BalanceLimitError,
  ConsistencyError,
  MediciError,
  SumOverflowError,
} from "../../values/errors/index.js";
import { capRefusal } from "./caps.js";
import { idsOf } from "./changes.js";
import type { Situation } from "./draws.js";
import type { Ignoring } from "./ignoring.js";
import type { Move } from "./moves.js";
import type { Standings } from "./read.js";
import { excessOf, limitOf, type Standing, withHolds, withPost } from "./standing.js";
import { statusError, statusOf } from "./terms.js";

/** A step of a write: moves are posted, held, or no longer held. */
export interface Step {
  action: "post" | "hold" | "free";
  moves: Move[];
  /** The entry that is posted or held. */
  entry: Draft;
  /** Its position in a `commitAll`. */
  index?: number | undefined;
  /** Whether the caller chose its date, in this write or when it was held. */
  dated: boolean;
  /** Its date, if that was chosen in this write. */
  givenDate?: Date | undefined;
  /** Whether it is a void or a refund, which no cap refuses. */
  isReversal?: boolean;
  /** Whether it belongs to a capture of no more than was held, whose amount no cap refuses. */
  wasHeld?: boolean;
  /** The keys of the moves that only make room, and so cannot be refused. */
  harmless?: ReadonlySet<string> | undefined;
  /** For an entry with draws: gives it its final lines, and returns their moves. `moves` then only say what to lock. */
  resolveDraws?: ((situation: Situation) => Move[]) | undefined;
  /** Stores a limit that it was allowed past. */
  record?(limit: Ignorable): void;
}

function boundRefusal(money: Money, move: Move, after: Standing, when: Situation["when"]): Error | undefined {
  const { book, account, currency, amount } = move;
  // Only the bound that a move approaches is checked, so an account past one can always come back.
  const limit = limitOf(amount);
  const excess = excessOf(money, move, after, limit, when);
  if (!excess) return undefined;
  const [bound, balance] = [excess.bound, excess.balance].map((each) =>
    money.present(each, { precision: book.precision, currency }),
  );
  return new BalanceLimitError(account, currency, limit, bound!, balance!);
}

/** The limits that apply to a move, in the order that they refuse it. Each has its error if the move would pass it. */
function refusalsOf(
  money: Money,
  step: Step,
  move: Move,
  [before, after]: [Standing, Standing],
  when: Situation["when"],
): [Ignorable, Error | undefined][] {
  if (move.amount.sign === 0) return [];
  const bound = boundRefusal(money, move, after, when);
  if (move.amount.sign > 0) return [["max", bound]];
  return [
    ["frozen", after.terms?.status === "frozen" ? statusError(move.account, after.terms) : undefined],
    ["min", bound],
    ["caps", step.isReversal ? undefined : capRefusal(money, move, [before, after], step.givenDate)],
  ];
}

function withStep(standing: Standing, { action, entry, dated }: Step, move: Move): Standing {
  const { amount, rule } = move;
  const at = entry.journal.datetime.getTime();
  if (action === "post") return withPost(standing, move, { at, amount, ...idsOf(entry.lines[0]!) });
  return withHolds(standing, [{ at: dated && rule.atEveryDate ? at : Infinity, amount }], action === "hold" ? 1 : -1);
}

/** A move that has been applied, and is still to be checked. */
interface Applied {
  step: Step;
  move: Move;
  before: Standing;
  when: Situation["when"];
}

/** The standings as one write changes them. Its methods refuse the write by throwing one of our errors. */
class Trial {
  readonly changed = new Map<string, Standing>();

  constructor(
    private readonly money: Money,
    private readonly standings: Standings,
    private readonly ignoring: Ignoring,
  ) {}

  private readonly standingOf = ({ key }: Move): Standing => {
    const standing = this.changed.get(key) ?? this.standings.byKey.get(key)!;
    if (standing instanceof Error) throw standing;
    return standing;
  };

  /** Applies some steps, and then checks their moves by what they come to together. */
  take(steps: readonly Step[]): void {
    const applied = steps.flatMap((step) => this.apply(step));
    const first = new Map(applied.toReversed().map(({ move, before }) => [move.key, before]));
    const isOfHold = steps[0]!.action === "free";
    for (const { step, move, when } of applied.filter((each) => !each.step.harmless?.has(each.move.key))) {
      const after = this.standingOf(move);
      const before = isOfHold && step.wasHeld ? after : first.get(move.key)!;
      this.check(step, move, [before, after], when);
    }
  }

  private apply(step: Step): Applied[] {
    const { standingOf, ignoring } = this;
    const now = this.standings.present.getTime();
    const date = step.entry.journal.datetime.getTime();
    const when: Situation["when"] = [step.action === "post" ? date : Math.min(step.dated ? date : now, now), now];
    const isCapped = !ignoring.limits.includes("caps");
    return (step.resolveDraws?.({ standingOf, when, isCapped }) ?? step.moves).map((move) => {
      const before = standingOf(move);
      this.changed.set(move.key, withStep(before, step, move));
      return { step, move, before, when };
    });
  }

  private check(step: Step, move: Move, standings: [Standing, Standing], when: Situation["when"]): void {
    const { terms } = standings[1];
    if (statusOf(move.rule, terms) === "closed") throw statusError(move.account, terms);
    for (const [limit, refusal] of refusalsOf(this.money, step, move, standings, when)) {
      if (refusal && !this.ignoring.limits.includes(limit)) throw refusal;
      if (refusal && this.ignoring.isRecorded) step.record?.(limit);
    }
  }
}

/**
 * Applies all of the steps to the standings, so that later writes see them. If one is refused, it applies none, and
 * returns the error.
 */
export function admit(
  money: Money,
  standings: Standings,
  steps: readonly Step[],
  ignoring: Ignoring,
): Error | undefined {
  const trial = new Trial(money, standings, ignoring);
  // The steps of a change to a hold count together. Entries count one by one.
  for (const part of steps[0]?.action === "free" ? [steps] : steps.map((step) => [step])) {
    try {
      trial.take(part);
    } catch (error) {
      if (!(error instanceof MediciError)) throw error;
      // The error of a damaged account is about no entry, and other writes get it too.
      const isShared = error instanceof ConsistencyError || error instanceof SumOverflowError;
      return isShared ? error : atEntry(error, part[0]!.index);
    }
  }
  for (const [key, standing] of trial.changed) standings.byKey.set(key, standing);
  return undefined;
}
