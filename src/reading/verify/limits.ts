// Checks holds, and balances against their bounds and statuses.
import type { Problem } from "../../infer/problems.js";
import { findHolds, openAt } from "../../rules/holds/open-holds.js";
import { type Move, movesOf, movesOfNets } from "../../rules/limits/moves.js";
import { readStandings } from "../../rules/limits/read.js";
import { excessOf, NOTHING_HELD, type Standing, withHold } from "../../rules/limits/standing.js";
import { LIMITS } from "../../schemas/bounds.js";
import type { BookSettings } from "../../schemas/layout.js";
import { serverTime } from "../../storage/clock.js";
import { distinctValues } from "../../storage/collection.js";
import type { StoredHold, StoredTerms } from "../../storage/documents.js";
import { withView } from "../../storage/isolation.js";
import type { Store } from "../../storage/store.js";
import { sumLines } from "../../storage/totals/index.js";
import type { View } from "../../storage/view.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { balanceOf } from "../../values/amounts/sum.js";
import { inBatches } from "../../values/batches.js";
import { show } from "../../values/errors/index.js";
import { LAST_MS } from "../../values/time/dates.js";

/** The history of this many `atEveryDate` accounts is held at a time. */
const HISTORIES_AT_ONCE = 100;

export async function* holdProblems(store: Store, book: BookSettings): AsyncGenerator<Problem> {
  for await (const holds of inBatches(store.holds.find<StoredHold>({ book: book.name }), 1_000)) {
    // A capture commits its journal together with the hold's change, so a later read must find it.
    const captures = holds.flatMap(({ capture, parts = [] }) => [...parts, ...(capture ? [capture] : [])]);
    const filter = { _id: { $in: captures.map(({ journal }) => journal) } };
    const posted = new Set((await distinctValues(store.journals, "_id", filter)).map(String));
    for (const { _id, status, capture, parts = [], lines } of holds) {
      const bad = (text: string, journal = capture?.journal): Problem => ({
        kind: "bad-hold",
        message: `Hold ${_id} ${text}.`,
        ...(journal && { journal }),
      });
      if (store.layout.money.imbalance(lines, book.precision)) yield bad("does not balance");
      if (status === "captured" && !posted.has(String(capture?.journal)))
        yield bad("is captured, but its journal is missing");
      if (status !== "captured" && capture) yield bad(`is ${status}, yet names a capture`);
      for (const { journal } of parts)
        if (!posted.has(String(journal))) yield bad("was captured in part, but that journal is missing", journal);
    }
  }
}

function problemsOf({ layout: { money } }: Store, move: Move, standing: Standing, now: Date): Problem[] {
  const { account, currency, book } = move;
  const amount = (value: Decimal): string => (currency === undefined ? String(value) : `${value} ${currency}`);
  const problems = LIMITS.flatMap((limit): Problem[] => {
    const excess = excessOf(money, move, standing, limit, [-Infinity, now.getTime()]);
    const when = move.rule.atEveryDate ? " at some date" : "";
    const message = `Account ${show(account)} stands at ${amount(excess?.balance ?? Decimal.ZERO)}${when} with its holds, past its ${limit} of ${excess?.bound}.`;
    return excess ? [{ kind: "limit-exceeded", message }] : [];
  });
  const balance = money.reported(standing.total, { precision: book.precision, currency });
  if (
    standing.terms?.status === "closed" &&
    (balance.sign !== 0 || LIMITS.some((limit) => standing.held[limit].sign !== 0))
  )
    problems.push({
      kind: "closed-account",
      message: `Account ${show(account)} is closed, but has a balance of ${amount(balance)} or an open hold.`,
    });
  return problems;
}

async function limitProblemsIn(view: View, book: BookSettings): Promise<Problem[]> {
  const { store, options } = view;
  const { layout } = store;
  const now = await serverTime(store);
  const terms = new Map(
    (await store.terms.find<StoredTerms>({ book: book.name }, options).toArray()).map((each) => [each.account, each]),
  );
  const nets = (await sumLines(view, { book, where: [] }, "account")).map((each) => ({
    account: each.account,
    currency: layout.money.currencyOf(each),
    net: balanceOf(each),
  }));
  const standings = new Map<string, [Move, Standing]>();
  const standingOf = (move: Move): Standing => {
    const fresh = { total: Decimal.ZERO, held: NOTHING_HELD, changes: [], terms: terms.get(move.account) };
    return (standings.get(move.key) ?? standings.set(move.key, [move, fresh]).get(move.key)!)[1];
  };
  for (const move of movesOfNets(layout, book, nets)) standingOf(move).total = move.amount;
  // The holds themselves, so that this does not rest on their tallies.
  for (const { lines } of await findHolds(view, openAt(book.name, undefined, now)))
    for (const move of movesOf(layout, book, lines))
      standingOf(move).held = withHold(standingOf(move).held, move.amount, 1);

  const problems: Problem[] = [];
  for await (const some of inBatches(standings.values(), HISTORIES_AT_ONCE)) {
    const dated = some.map(([move]) => move).filter(({ rule }) => rule.atEveryDate);
    const histories = dated.length > 0 ? (await readStandings(view, dated, -LAST_MS)).byKey : undefined;
    for (const [move, standing] of some) {
      const history = histories?.get(move.key);
      // Before its first entry an account is empty, whatever its bounds.
      const changes = history && !(history instanceof Error) ? history.changes.slice(1) : [];
      problems.push(...problemsOf(store, move, { ...standing, changes }, now));
    }
  }
  return problems;
}

export async function limitProblems(store: Store, book: BookSettings): Promise<Problem[]> {
  return store.layout.chart?.hasControlled ? withView(store, {}, (view) => limitProblemsIn(view, book)) : [];
}
