import stringWidth from "string-width";
import type { Decimal } from "../values/amounts/decimal.js";
import { printable, withThousands } from "../values/printable.js";
import { styled } from "./terminal.js";

/** Text is aligned left, and numbers right. Nothing leaves the cell empty. */
export type Cell = string | number | Decimal | undefined;

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

/** Columns that fit some sample rows. Later rows use the same, so that a long table can be printed as it is read. */
export class Table {
  private readonly columns: { width: number; places: number; isText: boolean }[];

  constructor(
    private readonly titles: string[],
    samples: Cell[][],
  ) {
    this.columns = titles.map((title, index) => {
      const cells = samples.map((row) => row[index]);
      const most = cells.reduce<number>(
        (places, cell) => (typeof cell === "object" ? Math.max(places, cell.places) : places),
        0,
      );
      const places = most === 1 ? 2 : most;
      const width = cells.reduce<number>(
        (widest, cell) => Math.max(widest, widthOf(Table.text(cell, places))),
        widthOf(printable(title)),
      );
      return { width, places, isText: cells.some((cell) => typeof cell === "string") };
    });
  }

  private static text(cell: Cell, places: number): string {
    if (typeof cell === "string") return printable(cell);
    return withThousands(typeof cell === "object" ? cell.toString(places) : String(cell ?? ""));
  }

  get heading(): string {
    return styled("bold", this.row(this.titles));
  }

  row(cells: Cell[]): string {
    const padded = this.columns.map(({ width, places, isText }, index) => {
      const text = Table.text(cells[index], places);
      const padding = " ".repeat(Math.max(0, width - widthOf(text)));
      return isText ? text + padding : padding + text;
    });
    return padded.join("  ").trimEnd();
  }
}

export function tabulate(titles: string[], rows: Cell[][]): string {
  const table = new Table(titles, rows);
  return [table.heading, ...rows.map((row) => table.row(row))].join("\n");
}
