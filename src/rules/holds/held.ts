// What the open holds on some accounts come to: from the holds themselves while they are few, and else from tallies.
import type { mongo } from "mongoose";
import type { BookSettings } from "../../schemas/layout.js";
import type { Around } from "../../storage/clock.js";
import type { StoredHold } from "../../storage/documents.js";
import { lookoutOf } from "../../storage/edits/lookout.js";
import { perStore, type Store } from "../../storage/store.js";
import type { Part } from "../../storage/together.js";
import { guessState, type State, tuning } from "../../storage/totals/index.js";
import type { View } from "../../storage/view.js";
import { subtreesCondition } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import type { Fields } from "../../values/plain.js";
import { effectOn, type Subject } from "../limits/moves.js";
import { type Held, NOTHING_HELD, withHold } from "../limits/standing.js";
import { findHolds, openAt } from "./open-holds.js";
import { corrections, looseHolds, retally, tallyId, tallyName } from "./tally.js";

/** This many holds, of this many lines each, are sure to fit in one reply with the rest of a read. */
const FEW = { holds: 200, lines: 20 };
const FIELDS = {
  ...{ status: 1, expiresAt: 1, tally: 1, talliedLines: 1, falling: 1, rising: 1 },
  ...{ "lines.accounts": 1, "lines.currency": 1, "lines.credit": 1, "lines.debit": 1 },
};

/** The books in which this process has met many holds. The others are spared the larger query. */
const crowded = perStore(() => new Set<string>());

export class HeldAmounts {
  private readonly accounts: string[];
  private readonly canTally: boolean;
  private readonly guess: string | undefined;

  constructor(
    private readonly store: Store,
    private readonly book: BookSettings,
    private readonly subjects: ReadonlyMap<string, Subject>,
    private readonly window: Around,
  ) {
    this.accounts = [...new Set([...subjects.values()].map(({ account }) => account))];
    this.canTally = [...subjects.values()].every(({ rule }) => rule?.controlled);
    this.guess = this.isCrowded ? tallyName(store, guessState(store, book.name)) : undefined;
  }

  private get isCrowded(): boolean {
    return this.canTally && crowded(this.store).has(this.book.name);
  }

  private filter(tally: string | undefined): Fields {
    const { book, accounts, window } = this;
    if (!tally) return openAt(book.name, accounts, window.earliest);
    const loose = looseHolds(book.name, tally, window, { "lines.accounts": subtreesCondition(accounts) });
    return { $or: [...loose, { _id: { $in: [...this.subjects.keys()].map((key) => tallyId(tally, key)) } }] };
  }

  part(): Part {
    const cut = (name: string): Fields => ({ [name]: { $slice: [`$${name}`, FEW.lines] } });
    const $set = { ...cut("lines"), ...cut("talliedLines") };
    const pipeline = [{ $match: this.filter(this.guess) }, { $limit: FEW.holds }, { $project: FIELDS }, { $set }];
    return { from: this.store.holds, pipeline };
  }

  /** Each subject's holds at `now`, given what `part` found, and the name of the tally if one took part. */
  async read(
    view: View,
    few: mongo.Document[],
    now: Date,
    state: State | undefined,
  ): Promise<{ held: Map<string, Held>; tally: string | undefined }> {
    const { store, book } = this;
    if (this.canTally && few.length >= tuning.manyHolds) crowded(store).add(book.name);
    const isWatched = this.isCrowded && state && (await lookoutOf(store).outlook(book)) === "clear";
    const tally = isWatched ? tallyName(store, state) : undefined;
    const isWhole = few.length < FEW.holds && few.every(({ lines }) => lines.length < FEW.lines);
    const found = tally === this.guess && isWhole ? few : await findHolds(view, this.filter(tally), FIELDS);
    const holds = found.filter(({ status }) => status !== "tally") as StoredHold[];
    if (tally && holds.length >= tuning.manyHolds) retally(store, book);

    const held = new Map<string, Held>();
    const sums = new Map(found.map((each) => [each._id, each as mongo.Document]));
    for (const { key, sign } of tally ? this.subjects.values() : []) {
      const { falling, rising } = sums.get(tallyId(tally!, key)) ?? {};
      const [min, max] = (sign > 0 ? [falling, rising] : [rising, falling]).map((sum) =>
        Decimal.fromStored(sum).times(sign),
      );
      held.set(key, { min: min!, max: max! });
    }
    for (const [lines, count] of holds.flatMap((hold) => corrections(hold, tally, now))) {
      for (const [key, amount] of effectOn(store.layout, this.subjects, book.name, lines))
        held.set(key, withHold(held.get(key) ?? NOTHING_HELD, amount, count));
    }
    return { held, tally };
  }
}
