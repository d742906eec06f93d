// An amount as people see it, in a table or on a page.
import { withThousands } from "../printable.js";
import type { Decimal } from "./decimal.js";

export class Figure {
  constructor(
    readonly value: Decimal,
    readonly currency: string | null | undefined,
    /** Those of its currency, if that is declared. */
    readonly places: number | undefined,
  ) {}

  /** The fewest places that show all of it. */
  get leastPlaces(): number {
    const own = this.value.places;
    return this.places === undefined ? (own === 1 ? 2 : own) : Math.max(own, this.places);
  }

  toString(places: number = this.leastPlaces): string {
    return withThousands(this.value.toString(places));
  }

  toJSON(): string {
    return this.value.toString(this.places);
  }
}

/** Prints the figures among a column's cells. Those of one currency get the same places, so that their points line up. */
export function columnPrinter(cells: readonly unknown[]): (figure: Figure) => string {
  const most = new Map<unknown, number>();
  for (const cell of cells)
    if (cell instanceof Figure) most.set(cell.currency, Math.max(most.get(cell.currency) ?? 0, cell.leastPlaces));
  return (figure) => figure.toString(figure.places === undefined ? most.get(figure.currency) : undefined);
}
