// Checks balances against their bounds, and accounts against their terms. It sums the lines, and uses no totals.
import type { Problem } from "../../infer/problems.js";
import { openAt } from "../../rules/holds/open-holds.js";
import { accountsInUse } from "../../rules/limits/in-use.js";
import { type Move, type Moving, movesOf } from "../../rules/limits/moves.js";
import { ACCOUNTS_AT_ONCE, type Excess, findExcesses } from "../../rules/limits/excesses.js";
import { termsId } from "../../rules/limits/terms.js";
import { periodsOf } from "../../schemas/caps.js";
import type { Rule } from "../../schemas/chart.js";
import type { BookSettings } from "../../schemas/layout.js";
import { serverTime } from "../../storage/clock.js";
import type { StoredHold, StoredTerms } from "../../storage/documents.js";
import { withView } from "../../storage/isolation.js";
import type { Store } from "../../storage/store.js";
import { about, type View } from "../../storage/view.js";
import { inBatches } from "../../values/batches.js";
import { show } from "../../values/errors/index.js";

function problemOf({ subject: { account, currency, rule }, limit, bound, balance }: Excess): Problem {
  const amount = currency === undefined ? String(balance) : `${balance} ${currency}`;
  const when = rule?.atEveryDate ? " now or at a later date" : "";
  const message = `Account ${show(account)} stands at ${amount}${when} with its holds, past its ${limit} of ${bound}.`;
  return { kind: "limit-exceeded", message };
}

async function inUse(view: View, book: BookSettings, accounts: string[], state: string): Promise<Problem[]> {
  const reasons = accounts.length > 0 ? await accountsInUse(view, { ...book, balanceSnapshotSec: 0 }, accounts) : [];
  return [...reasons].map(([account, reason]) => ({
    kind: "closed-account",
    message: `Account ${show(account)} ${state}, but ${reason}.`,
  }));
}

/** Of some accounts that must be opened, those that have no terms, and are not empty. */
async function unopenedInUse(view: View, book: BookSettings, accounts: string[]): Promise<Problem[]> {
  const filter = { _id: { $in: accounts.map((account) => termsId(book.name, account)) } };
  const terms = await view.store.terms.find<StoredTerms>(filter, view.options).toArray();
  const known = new Set(terms.map(({ account }) => account));
  const unopened = accounts.filter((account) => !known.has(account));
  return inUse(view, book, unopened, "counts as closed until setAccount opens it");
}

/** Collects the controlled accounts that a book's lines touch, and then checks those and the ones that are only held. */
export class LimitCheck {
  private readonly moves = new Map<string, Move>();
  private readonly book: BookSettings;

  constructor(
    private readonly store: Store,
    book: BookSettings,
  ) {
    this.book = { ...book, balanceSnapshotSec: 0 };
  }

  see(lines: readonly Moving[]): void {
    for (const move of movesOf(this.store.layout, this.book, lines)) this.moves.set(move.key, move);
  }

  async *problems(): AsyncGenerator<Problem> {
    const { store, book } = this;
    if (!store.layout.chart?.hasControlled) return;
    const open = openAt(book.name, undefined, await serverTime(store));
    for await (const { lines } of store.holds.find<StoredHold>(open)) this.see(lines);
    for await (const moves of inBatches(this.moves.values(), ACCOUNTS_AT_ONCE))
      yield* (await withView(store, about(book), (view) => findExcesses(view, moves))).map(problemOf);
    const toOpen = new Set([...this.moves.values()].filter(({ rule }) => rule.mustOpen).map(({ account }) => account));
    for await (const accounts of inBatches(toOpen, ACCOUNTS_AT_ONCE))
      yield* await withView(store, about(book), (view) => unopenedInUse(view, book, accounts));
  }
}

/** Of some accounts that were closed a moment ago, those that still are, and are not empty. */
async function closedInUse(view: View, book: BookSettings, ids: string[]): Promise<Problem[]> {
  const filter = { _id: { $in: ids }, status: "closed" };
  const closed = await view.store.terms.find<StoredTerms>(filter, view.options).toArray();
  const accounts = closed.map(({ account }) => account);
  return inUse(view, book, accounts, "is closed");
}

/** What an account's terms say, and its rule does not enforce. */
function unenforced(rule: Rule | undefined, { status, min = [], max = [], caps }: StoredTerms): string | undefined {
  const uncontrolled = "but nothing enforces that: the chart does not control it";
  if (!rule?.controlled && status !== "open") return `is ${status}, ${uncontrolled}`;
  if (!rule?.controlled && min.length + max.length > 0) return `has bounds of its own, ${uncontrolled}`;
  const period = periodsOf(caps).find((each) => caps![each]!.length > 0 && !rule?.caps?.[each]);
  return period && `has a cap of its own for a ${period}, but nothing enforces that: the chart's caps lack that period`;
}

export async function* termsProblems(store: Store, book: BookSettings): AsyncGenerator<Problem> {
  const { chart } = store.layout;
  if (!chart) return;
  for await (const all of inBatches(store.terms.find<StoredTerms>({ book: book.name }), ACCOUNTS_AT_ONCE)) {
    for (const terms of all) {
      const what = unenforced(chart.ruleFor(terms.account), terms);
      if (what) yield { kind: "unenforced-terms", message: `Account ${show(terms.account)} ${what}.` };
    }
    const closed = all.filter(({ status }) => status === "closed").map(({ _id }) => _id);
    if (closed.length > 0) yield* await withView(store, about(book), (view) => closedInUse(view, book, closed));
  }
}
