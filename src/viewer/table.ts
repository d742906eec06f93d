// A table that can be shown on a page or saved as CSV.
import { Csv, type CsvCell } from "../reading/export/csv.js";
import { Figure } from "./amounts.js";
import { type Html, html, text } from "./html.js";

/** Text that is more than text on a page. `plain` is what a file gets. */
export interface Rich {
  plain: string;
  shown: Html;
}

export type Cell = string | number | Figure | Rich | undefined;

export interface Row {
  cells: Cell[];
  kind?: "total" | "group" | "muted" | undefined;
}

export interface Table {
  caption: string;
  columns: string[];
  rows: Row[];
  /** Columns that a narrow screen does without. */
  minor?: number[];
}

export function linked(label: string, href: string): Rich {
  // A long account name breaks best after a colon.
  const segments = label.split(/(?<=:)/).map((segment, index) => html`${index > 0 && html`<wbr />`}${segment}`);
  return { plain: label, shown: html`<a href="${href}"><bdi>${segments}</bdi></a>` };
}

function shown(cell: Cell, places: number): unknown {
  if (cell instanceof Figure)
    return html`<span class="${cell.value.sign < 0 ? "negative" : ""}"
      >${cell.toString(cell.places === undefined ? places : undefined)}</span
    >`;
  if (typeof cell === "number") return cell.toLocaleString("en");
  return typeof cell === "string" ? text(cell) : cell?.shown;
}

export function tableHtml({ caption, columns, rows, minor = [] }: Table): Html {
  const formats = columns.map((_, index) => {
    const cells = rows.map((row) => row.cells[index]);
    const places = cells.reduce<number>(
      (most, cell) => (cell instanceof Figure ? Math.max(most, cell.leastPlaces) : most),
      0,
    );
    const isNumber = cells.every((cell) => cell === undefined || cell instanceof Figure || typeof cell === "number");
    return {
      places,
      classes: [isNumber && index > 0 && "number", minor.includes(index) && "minor"].filter(Boolean).join(" "),
    };
  });
  const row = ({ cells, kind }: Row): Html =>
    html`<tr class="${kind}">
      ${formats.map(({ places, classes }, index) => html`<td class="${classes}">${shown(cells[index], places)}</td>`)}
    </tr>`;
  // A region that scrolls has to be reachable by keyboard.
  return html`<div class="table" role="region" aria-label="${caption}" tabindex="0">
    <table>
      <thead>
        <tr>
          ${columns.map((title, index) => html`<th scope="col" class="${formats[index]!.classes}">${text(title)}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(row)}
      </tbody>
    </table>
  </div>`;
}

const csv = new Csv();

export function csvRow(cells: readonly Cell[]): string {
  const plain = (cell: Cell): CsvCell => {
    if (cell instanceof Figure) return cell.value;
    return typeof cell === "number" ? { bare: String(cell) } : typeof cell === "object" ? cell.plain : cell;
  };
  return csv.row(cells.map(plain));
}

export function* tableCsv({ columns, rows }: Table): Generator<string> {
  yield csvRow(columns);
  for (const { cells } of rows) yield csvRow(columns.map((_, index) => cells[index]));
}
