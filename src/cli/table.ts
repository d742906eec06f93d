import stringWidth from "string-width";
import { columnPrinter, type Figure, printable, withThousands } from "../internal.js";
import { styled } from "./terminal.js";

/** Text is aligned left, and numbers right. Nothing leaves the cell empty. */
export type Cell = string | number | Figure | undefined;

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

/** Columns that fit some sample rows. Later rows use the same, so that a long table can be printed as it is read. */
export class Table {
  private readonly columns: { width: number; textOf: (cell: Cell) => string; isText: boolean }[];

  constructor(
    private readonly titles: string[],
    samples: Cell[][],
  ) {
    this.columns = titles.map((title, index) => {
      const cells = samples.map((row) => row[index]);
      const printFigure = columnPrinter(cells);
      const textOf = (cell: Cell): string => {
        if (typeof cell === "object") return printFigure(cell);
        return typeof cell === "string" ? printable(cell) : withThousands(String(cell ?? ""));
      };
      const width = [title, ...cells].reduce<number>((widest, cell) => Math.max(widest, widthOf(textOf(cell))), 0);
      return { width, textOf, isText: cells.some((cell) => typeof cell === "string") };
    });
  }

  get heading(): string {
    return styled("bold", this.row(this.titles));
  }

  row(cells: Cell[]): string {
    const padded = this.columns.map(({ width, textOf, isText }, index) => {
      const text = textOf(cells[index]);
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
