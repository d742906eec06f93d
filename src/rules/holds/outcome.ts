// What became of a hold: how much of it is still held, was captured, and was freed.
import type { NewLine, StoredHold, StoredLine } from "../../storage/documents.js";
import type { View } from "../../storage/view.js";
import { lineage } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { debitsOf, netOf, sumOf } from "../../values/amounts/sum.js";
import { groupBy } from "../../values/batches.js";
import type { ObjectId } from "../../values/ids.js";
import { VoidChains } from "../voids/chains.js";
import { hasExpired } from "./open-holds.js";

/** The journals of a hold's captures, in order. */
export function capturesOf({ parts = [], capture }: StoredHold): ObjectId[] {
  return [...parts, ...(capture ? [capture] : [])].map(({ journal }) => journal);
}

/** Some lines of a hold, such as those of one currency, with the lines that its captures posted. */
export class HoldOutcome {
  constructor(
    readonly hold: StoredHold,
    readonly isOpen: boolean,
    /** What it holds, or last held. */
    readonly lines: readonly NewLine[],
    readonly posted: readonly StoredLine[],
    readonly chains: VoidChains,
  ) {}

  /** The same for the lines that are wanted. */
  only(isWanted: (line: NewLine) => boolean): HoldOutcome {
    return new HoldOutcome(
      this.hold,
      this.isOpen,
      this.lines.filter(isWanted),
      this.posted.filter(isWanted),
      this.chains,
    );
  }

  /** All that it has reserved, after any adjustments. */
  get amount(): Decimal {
    const inParts = this.posted.filter(({ _journal }) => String(_journal) !== String(this.hold.capture?.journal));
    return debitsOf(inParts).plus(debitsOf(this.lines));
  }

  get held(): Decimal | undefined {
    return this.isOpen ? debitsOf(this.lines) : undefined;
  }

  get captured(): Decimal | undefined {
    return this.posted.length > 0 ? debitsOf(this.posted) : undefined;
  }

  /** The part of what was captured that a void has taken back. */
  get voided(): Decimal | undefined {
    const lines = this.posted.filter(({ voided, _journal }) => voided && !this.chains.restoredBy(_journal));
    return lines.length > 0 ? debitsOf(lines) : undefined;
  }

  /** What its end gave back. A capture that took all of it, or more, frees nothing. */
  get freed(): Decimal | undefined {
    const rest = this.amount.minus(this.captured ?? Decimal.ZERO);
    return this.isOpen || (this.hold.status === "captured" && rest.sign <= 0) ? undefined : rest;
  }

  /** Credits minus debits on an account: of what is held while it is open, and then of what it posted. */
  effectOn(account: string): Decimal {
    const lines = this.isOpen ? this.lines : this.posted;
    return sumOf(lines.filter(({ accounts }) => lineage(accounts).includes(account)).map(netOf));
  }
}

/** The holds are of one book. */
export async function outcomesOf(view: View, holds: readonly StoredHold[], now: Date): Promise<HoldOutcome[]> {
  if (holds.length === 0) return [];
  const { store, options } = view;
  const ids = holds.flatMap(capturesOf);
  const how = { ...options, batchSize: 10_000 };
  const lines = ids.length > 0 ? await store.lines.find<StoredLine>({ _journal: { $in: ids } }, how).toArray() : [];
  const chains = await VoidChains.of(view, holds[0]!.book, lines);
  const byJournal = groupBy(lines, (line) => String(line._journal));
  return holds.map((hold) => {
    const posted = capturesOf(hold).flatMap((id) => byJournal.get(String(id)) ?? []);
    return new HoldOutcome(hold, hold.status === "open" && !hasExpired(hold, now), hold.lines, posted, chains);
  });
}
