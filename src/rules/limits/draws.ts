// Decides the amounts of draws and drains, from where their accounts stand. The caller has locked the accounts first.
import { boundIn } from "../../schemas/bounds.js";
import type { BookSettings, Layout } from "../../schemas/layout.js";
import type { NewLine } from "../../storage/documents.js";
import { lineage } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";
import { PartsOf, TOO_MANY_DIGITS } from "../../values/amounts/parts.js";
import { InvalidInputError } from "../../values/errors/index.js";
import { capsOf } from "./caps.js";
import { type Move, movesOf } from "./moves.js";
import { extremeOf, limitOf, type Standing } from "./standing.js";
import { statusError, statusOf } from "./terms.js";

/**
 * Some lines of an entry whose amounts are still open. Until they are resolved, a draw's last line has its whole amount,
 * and its other lines and both of a drain's have zero.
 */
export interface Draw {
  kind: "draw" | "drain";
  /** The side that lowers the accounts. */
  side: "credit" | "debit";
  /** Indexes into the entry's lines: a draw's accounts in order, or a drain's account and where it goes. */
  lines: number[];
}

/** The accounts as the entry finds them. A damaged one throws. */
export interface Situation {
  standingOf(move: Move): Standing;
  /** The entry's date and the present, in milliseconds. */
  when: [from: number, now: number];
  /** False if the write may pass caps. */
  isCapped: boolean;
}

function least(a: Decimal, b: Decimal): Decimal {
  return a.compare(b) <= 0 ? a : b;
}

class DrawResolver {
  /** A line becomes `undefined` if it gives nothing. */
  readonly lines: (NewLine | undefined)[];
  /** What the entry's resolved lines do to each account, which matters for one that a drawn account lies under. */
  private readonly moved = new Map<string, Decimal>();

  constructor(
    private readonly layout: Layout,
    private readonly book: BookSettings,
    lines: readonly NewLine[],
    draws: readonly Draw[],
    private readonly situation: Situation,
  ) {
    this.lines = [...lines];
    const open = new Set(draws.flatMap((draw) => draw.lines));
    this.count(lines.filter((_, index) => !open.has(index)));
  }

  draw({ side, lines: indexes }: Draw): void {
    const last = this.lines[indexes.at(-1)!]!;
    let rest = Decimal.fromStored(last[side]);
    const parts = this.partsOf(last, rest);
    for (const index of indexes) {
      const line = this.lines[index]!;
      const taken = line === last ? rest : least(rest, this.takable(line, this.spareOf(line, side)));
      rest = parts.meant(rest.minus(taken)).sign === 0 ? Decimal.ZERO : rest.minus(taken);
      this.lines[index] = taken.sign > 0 ? this.taking(line, side, taken) : undefined;
    }
    if (!this.lines.some(Boolean)) this.lines[indexes.at(-1)!] = last;
  }

  drain({ side, lines: [from, to] }: Draw): void {
    const source = this.lines[from!]!;
    const target = this.lines[to!]!;
    const unmoved = lineage(target.accounts);
    for (const move of this.movesOfOne(source, side)) {
      if (this.isStopped(move) && !unmoved.includes(move.account))
        throw statusError(move.account, this.situation.standingOf(move).terms);
    }
    const amount = this.takable(source, this.spareOf(source, side, unmoved));
    this.lines[from!] = this.taking(source, side, amount);
    this.lines[to!] = this.taking(target, side === "debit" ? "credit" : "debit", amount);
  }

  private isStopped(move: Move): boolean {
    const status = statusOf(move.rule, this.situation.standingOf(move).terms);
    return status === "closed" || (status === "frozen" && move.amount.sign < 0);
  }

  /** What taking 1 on a line does to its account, and to the controlled accounts above it. */
  private movesOfOne({ accounts, currency }: NewLine, side: Draw["side"]): Move[] {
    return movesOf(this.layout, this.book, [{ accounts, currency, [side]: 1 }]);
  }

  /** The most that the line can take. The `unmoved` accounts get back whatever it takes. */
  private spareOf(line: NewLine, side: Draw["side"], unmoved: readonly string[] = []): Decimal {
    const moves = this.movesOfOne(line, side).filter(({ account }) => !unmoved.includes(account));
    const rooms = moves.flatMap((move) => this.roomIn(move, move.account === line.accounts) ?? []);
    const spare = [...rooms, ...moves.flatMap((move) => this.leftOfCaps(move))].reduce(least);
    return spare.sign > 0 ? spare : Decimal.ZERO;
  }

  /** How far an account can move in one direction, if it has a bound there. The drawn one never goes below zero. */
  private roomIn(move: Move, isDrawn: boolean): Decimal | undefined {
    const standing = this.situation.standingOf(move);
    const limit = limitOf(move.amount);
    if (this.isStopped(move)) return Decimal.ZERO;
    const own = boundIn(limit, move.currency, standing.terms, move.rule);
    const bound = isDrawn && (!own || own.sign < 0) ? Decimal.ZERO : own;
    if (!bound) return undefined;
    const balance = extremeOf(standing, limit, ...this.situation.when).plus(this.moved.get(move.key) ?? Decimal.ZERO);
    return bound.minus(balance).times(move.amount.sign);
  }

  /** How much more the entry can take out of an account, by each of its caps. */
  private leftOfCaps(move: Move): Decimal[] {
    if (move.amount.sign > 0 || !this.situation.isCapped) return [];
    const moved = this.moved.get(move.key) ?? Decimal.ZERO;
    return capsOf(this.layout.money, move, this.situation.standingOf(move)).map(({ left }) => left.plus(moved));
  }

  private taking(line: NewLine, side: Draw["side"], amount: Decimal): NewLine {
    const resolved = { ...line, [side]: this.layout.money.store(amount) };
    this.count([resolved]);
    return resolved;
  }

  private count(lines: readonly NewLine[]): void {
    for (const { key, amount } of movesOf(this.layout, this.book, lines))
      this.moved.set(key, amount.plus(this.moved.get(key) ?? Decimal.ZERO));
  }

  private partsOf(line: NewLine, whole: Decimal): PartsOf {
    const { money } = this.layout;
    return new PartsOf(money, { precision: this.book.precision, currency: money.currencyOf(line) }, whole);
  }

  /**
   * The largest part of the spare amount that a line can store. With doubles, that is the amount without floating-point
   * noise, or else the nearest double. The result never leaves a balance below its bound.
   */
  private takable(line: NewLine, spare: Decimal): Decimal {
    const { money } = this.layout;
    const parts = this.partsOf(line, spare);
    const unit = { precision: this.book.precision, currency: money.currencyOf(line) };
    const hasAnyPlaces = !money.asText && !money.currencies;
    const candidates = [parts.meant(spare), spare].filter(({ places }) => hasAnyPlaces || places <= parts.inForce);
    const stored = candidates.map((amount) => Decimal.fromStored(money.store(amount)));
    return (
      stored.find((amount) => money.reported(spare.minus(amount), unit).sign === 0) ?? spare.truncate(parts.places)
    );
  }
}

/** The entry's lines with their final amounts. It refuses by throwing one of our errors. */
export function resolveDraws(
  layout: Layout,
  book: BookSettings,
  lines: readonly NewLine[],
  draws: readonly Draw[],
  situation: Situation,
): NewLine[] {
  const resolver = new DrawResolver(layout, book, lines, draws, situation);
  for (const draw of draws) resolver[draw.kind](draw);
  const resolved = resolver.lines.filter((line) => line !== undefined);
  if (!layout.money.imbalance(resolved, book.precision)) return resolved;
  const { side, lines: drawn } = draws.find(({ kind }) => kind === "draw") ?? draws[0]!;
  throw new InvalidInputError("amount", lines[drawn.at(-1)!]![side], TOO_MANY_DIGITS);
}
