// Folds are far apart while writes pour in, since each costs by the accounts that it touches. So that the balances
// which this process reads stay quick meanwhile, it reads them again in the background, which moves their checkpoints.
import { withView } from "../isolation.js";
import { isOpen, type Store } from "../store.js";
import { ignore } from "../turns.js";
import type { Selection } from "../query/selection.js";
import { sumFromTotals } from "./from-totals.js";
import { tuning } from "./tuning.js";

const MOST_FOLLOWED = 4;
const FORGET_AFTER_MS = 60_000;

export class FollowedBalances {
  /** By their checkpoint's id, with the latest asked for last. */
  private readonly asked = new Map<string, { selection: Selection; at: number }>();
  private written = 0;
  private restUntil = 0;

  constructor(private readonly store: Store) {}

  follow(id: string, selection: Selection): void {
    this.asked.delete(id);
    this.asked.set(id, { selection, at: Date.now() });
    if (this.asked.size > MOST_FOLLOWED) this.asked.delete(this.asked.keys().next().value!);
  }

  wrote(lines: number): void {
    this.written += lines;
    if (this.asked.size > 0 && this.written >= tuning.followStep && Date.now() >= this.restUntil) void this.refresh();
  }

  private async refresh(): Promise<void> {
    const started = Date.now();
    [this.written, this.restUntil] = [0, Infinity];
    for (const [id, { selection, at }] of [...this.asked]) {
      if (started - at > FORGET_AFTER_MS) this.asked.delete(id);
      else if (isOpen(this.store))
        await withView(this.store, {}, (view) => sumFromTotals(view, selection, "total")).catch(ignore);
    }
    this.restUntil = Date.now() + tuning.followRest * (Date.now() - started);
  }
}
