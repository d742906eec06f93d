// The lines that `entry.draw` and `entry.drain` add. Their amounts are resolved later, under the lock.
import type { Draw } from "../../rules/limits/draws.js";
import { parseControlled } from "../../rules/limits/terms.js";
import { NORMAL_SIGN } from "../../schemas/chart.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import { groupBy } from "../../values/batches.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { type GivenLine, parseLine, refuseNegative } from "./line.js";

/** The side that lowers an account that may be drawn on. */
function loweringSide(layout: Layout, given: unknown): Draw["side"] {
  const { account, rule } = parseControlled(layout, given);
  if (layout.chart!.hasAccountsUnder(account))
    throw new InvalidInputError("account", account, "the chart declares accounts under it, so it cannot be drawn on");
  return NORMAL_SIGN[rule.type] > 0 ? "debit" : "credit";
}

function marked(kind: Draw["kind"], lines: GivenLine[]): GivenLine[] {
  return lines.map((line, position) => ({ ...line, draw: { kind, position } }));
}

export function parseDraw(
  layout: Layout,
  book: BookSettings,
  accounts: unknown,
  amount: unknown,
  extras: unknown,
): GivenLine[] {
  if (!Array.isArray(accounts) || accounts.length === 0)
    throw new InvalidInputError("accounts", accounts, "expected an array of at least one account");
  const [side, otherSide] = new Set(Array.from(accounts, (account) => loweringSide(layout, account)));
  if (otherSide) throw new InvalidInputError("accounts", accounts, "they must have the same normal side");
  const last = accounts.length - 1;
  const lines = accounts.map((account, index) =>
    parseLine(layout, book, side!, account, index === last ? amount : 0, extras),
  );
  refuseNegative(amount, "a draw only lowers its accounts");
  return marked("draw", lines);
}

export function parseDrain(
  layout: Layout,
  book: BookSettings,
  account: unknown,
  to: unknown,
  extras: unknown,
): GivenLine[] {
  const side = loweringSide(layout, account);
  return marked("drain", [
    parseLine(layout, book, side, account, 0, extras),
    parseLine(layout, book, side === "debit" ? "credit" : "debit", to, 0, extras),
  ]);
}

/** The draws among an entry's lines, if it has any. What an account has to spare would be unclear beside another line on it. */
export function drawsIn(lines: readonly GivenLine[]): Draw[] | undefined {
  if (!lines.some(({ draw }) => draw)) return undefined;
  const byAccount = groupBy(lines, ({ path }) => path.join(":"));
  const draws: Draw[] = [];
  for (const [index, { draw, side, path }] of lines.entries()) {
    if (!draw) continue;
    if (draw.position === 0) draws.push({ kind: draw.kind, side, lines: [] });
    draws.at(-1)!.lines.push(index);
    const isDrawn = draw.kind === "draw" || draw.position === 0;
    if (isDrawn && byAccount.get(path.join(":"))!.length > 1)
      throw new InvalidInputError(
        "account",
        path.join(":"),
        "it is drawn on, so the entry may have no other line on it",
      );
  }
  return draws;
}
