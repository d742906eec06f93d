// The trial balance: each account's debits and credits, and its balance before and after them.
import type { TrialBalance } from "../../infer/results.js";
import { before, type Selection } from "../../storage/selection.js";
import type { Subtotal } from "../../storage/subtotals.js";
import type { View } from "../../storage/view.js";
import { cutToDepth, inTreeOrder } from "../../values/accounts.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import type { Amount } from "../../values/amounts/money.js";
import { parseFlag } from "../../values/options.js";
import { parseCount } from "../../values/plain.js";
import type { Call } from "../call.js";
import { collapseBelow } from "../sums.js";
import { addAmounts, type Amounts, type Measure, NO_AMOUNTS } from "./measure.js";
import { accountSums, parseReport, refuseStartId } from "./request.js";

export interface TrialOptions {
  depth: number | undefined;
  hasOpening: boolean;
  /** A valuation rounds each account by itself, so it reads every one, whatever the depth. */
  isValued: boolean;
}

/** The sums by account within a selection's dates, and before them. */
export type TrialSums = Record<"moved" | "earlier", Subtotal[]>;

export interface TrialRow extends Amounts {
  account: string;
  opening: Decimal;
  closing: Decimal;
}

export async function trialSums(view: View, asked: Selection, options: TrialOptions): Promise<TrialSums> {
  const selection = options.isValued ? asked : await collapseBelow(view, asked, options.depth);
  return {
    moved: await accountSums(view, selection),
    earlier: await accountSums(view, options.hasOpening ? before(selection) : undefined),
  };
}

function atDepth(amounts: Map<string, Amounts>, depth: number | undefined): Map<string, Amounts> {
  if (depth === undefined) return amounts;
  const merged = new Map<string, Amounts>();
  for (const [account, own] of amounts) {
    const shown = cutToDepth(account, depth);
    merged.set(shown, addAmounts(merged.get(shown) ?? NO_AMOUNTS, own));
  }
  return merged;
}

/** The rows in tree order, and their total. Balances are credits minus debits. */
export function trialOf(
  measure: Measure,
  sums: TrialSums,
  depth: number | undefined,
): { rows: TrialRow[]; total: Amounts } {
  const { moved, earlier } = sums;
  const movements = atDepth(measure.byAccount(moved), depth);
  const openings = atDepth(measure.byAccount(earlier), depth);
  const closings = earlier.length > 0 ? atDepth(measure.byAccount(earlier.concat(moved)), depth) : movements;
  const rows = [...closings.keys()].sort(inTreeOrder).map((account) => {
    const { debit, credit, balance } = movements.get(account) ?? NO_AMOUNTS;
    const opening = (openings.get(account) ?? NO_AMOUNTS).balance;
    return { account, debit, credit, balance, opening, closing: closings.get(account)!.balance };
  });
  const total = [...movements.values()].reduce(addAmounts, NO_AMOUNTS);
  // This refuses a total that has more digits than the server can add up.
  measure.balance({ ...total, notes: 0 });
  return { rows, total };
}

export async function trialBalance(call: Call, query: unknown): Promise<TrialBalance<Amount>> {
  const depth = call.options.depth === undefined ? undefined : parseCount("depth", call.options.depth, 1);
  const hasOpening = parseFlag("opening", call.options.opening, false);
  if (hasOpening) refuseStartId(query, "opening");
  const { selection, measure } = await parseReport(call, query);
  const isValued = measure.valuation !== undefined;
  const sums = await call.readLines(selection, (view, found) =>
    trialSums(view, found, { depth, hasOpening, isValued }),
  );
  const trial = trialOf(measure, sums, depth);
  const rows = trial.rows.map(({ account, debit, credit, balance, opening, closing }) => ({
    account,
    debit: measure.present(debit),
    credit: measure.present(credit),
    balance: measure.present(balance),
    ...(hasOpening && { opening: measure.present(opening), closing: measure.present(closing) }),
  }));
  const { debit, credit } = trial.total;
  const rounding = isValued && { rounding: measure.present(debit.minus(credit)) };
  return { rows, debit: measure.present(debit), credit: measure.present(credit), ...rounding };
}
