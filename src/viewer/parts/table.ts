// A table that can be shown on a page, printed, or saved as CSV.
import { columnPrinter, type Csv, type CsvCell, Figure, type Scope } from "../../internal.js";
import { type Html, html, text } from "./html.js";

/** Text that is more than text on a page. `plain` is what a file gets. */
export interface Rich {
  plain: string;
  shown: Html;
}

/** A figure or a count, with the address of the lines behind it. */
export interface LinkedNumber {
  number: Figure | number;
  href: string;
}

export type Cell = string | number | Figure | LinkedNumber | Rich | undefined;

export interface Row {
  cells: Cell[];
  kind?: "total" | "group" | "muted" | undefined;
}

export interface Table {
  caption: string;
  columns: string[];
  rows: readonly Row[];
  /** The titles of the columns that are left out where they are empty. */
  optional?: string[];
  /** Whether a narrow screen shows each row as a card, so that every column is in view. */
  isStacked?: boolean;
  /** The titles of columns that a file has last of all, since its other columns have had their places for longer. */
  lastInFile?: string[];
}

export function linked(label: string, href: string): Rich {
  // A long account name breaks best after a colon.
  const segments = label.split(/(?<=:)/).map((segment, index) => html`${index > 0 && html`<wbr />`}${segment}`);
  return { plain: label, shown: html`<a href="${href}"><bdi>${segments}</bdi></a>` };
}

export function linkedNumber(number: Figure | number | undefined, href: string): LinkedNumber | undefined {
  return number === undefined ? undefined : { number, href };
}

function isLinkedNumber(cell: Cell): cell is LinkedNumber {
  return typeof cell === "object" && "href" in cell;
}

function numberIn(cell: Cell): Figure | number | undefined {
  if (isLinkedNumber(cell)) return cell.number;
  return cell instanceof Figure || typeof cell === "number" ? cell : undefined;
}

function cellHtml(cell: Cell, printFigure: (figure: Figure) => string): unknown {
  if (isLinkedNumber(cell)) return html`<a href="${cell.href}">${cellHtml(cell.number, printFigure)}</a>`;
  if (cell instanceof Figure)
    return html`<span class="${cell.value.sign < 0 ? "negative" : ""}">${printFigure(cell)}</span>`;
  if (typeof cell === "number") return cell.toLocaleString("en");
  return typeof cell === "string" ? cell && text(cell) : cell?.shown;
}

/** The `table` element for some of the columns, by their indexes. */
function gridOf({ columns, rows, isStacked }: Table, indexes: readonly number[]): Html {
  const formats = indexes.map((index) => {
    const cells = rows.map((row) => row.cells[index]);
    const isNumber = index > 0 && cells.every((cell) => cell === undefined || numberIn(cell) !== undefined);
    const classes = isNumber ? "number" : "";
    return { index, classes, printFigure: columnPrinter(cells.map(numberIn)) };
  });
  const labelOf = (index: number): Html | false =>
    Boolean(isStacked && index > 0) && html`data-label="${columns[index]}"`;
  const rowHtml = ({ cells, kind }: Row): Html =>
    html`<tr class="${kind}">
      ${formats.map(({ index, classes, printFigure }) => html`<td class="${classes}" ${labelOf(index)}>${cellHtml(cells[index], printFigure)}</td>`)}
    </tr>`;
  return html`<table>
    <thead>
      <tr>
        ${formats.map(({ index, classes }) => html`<th scope="col" class="${classes}">${text(columns[index]!)}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(rowHtml)}
    </tbody>
  </table>`;
}

export function tableHtml(table: Table): Html {
  const { caption, columns, rows, optional = [] } = table;
  const isUsed = (index: number): boolean =>
    rows.some(({ cells }) => cells[index] !== undefined && cells[index] !== "");
  const indexes = [...columns.keys()].filter((index) => !optional.includes(columns[index]!) || isUsed(index));
  // A region that scrolls has to be reachable by keyboard.
  return html`<div class="table${table.isStacked && " stacked"}" role="region" aria-label="${caption}" tabindex="0">
    ${gridOf(table, indexes)}
  </div>`;
}

/** The characters that fit beside the first column on a sheet of paper. */
const PAPER_WIDTH = 76;

/** A table with many columns of figures. On paper it is split into several that fit, each with the first column. */
export function wideTableHtml(table: Table): Html {
  const { columns, rows } = table;
  const figures = rows.flatMap(({ cells }) => cells.slice(1).map((cell) => String(numberIn(cell) ?? "")));
  const widest = figures.reduce((most, figure) => Math.max(most, figure.length), "2026-01-31".length);
  const onASheet = Math.max(1, Math.floor(PAPER_WIDTH / (widest + 2)));
  const indexes = [...columns.keys()].slice(1);
  if (indexes.length <= onASheet) return html`<div class="report">${tableHtml(table)}</div>`;
  const unlinked = rows.map(({ cells, kind }) => ({ cells: cells.map((cell) => numberIn(cell) ?? cell), kind }));
  const parts: Html[] = [];
  for (let start = 0; start < indexes.length; start += onASheet)
    parts.push(gridOf({ ...table, rows: unlinked }, [0, ...indexes.slice(start, start + onASheet)]));
  return html`<div class="report on-screen">${tableHtml(table)}</div>
    <div class="on-paper">${parts}</div>`;
}

export function csvRow(csv: Csv, cells: readonly Cell[]): string {
  const plain = (cell: Cell): CsvCell => numberIn(cell) ?? (typeof cell === "object" ? (cell as Rich).plain : cell);
  return csv.row(cells.map(plain));
}

/** The scope's columns come after the table's own. */
export function* tableCsv(
  csv: Csv,
  { columns, rows, lastInFile = [] }: Pick<Table, "columns" | "rows" | "lastInFile">,
  scope?: Scope,
): Generator<string> {
  const ofScope = Object.entries(scope?.columns ?? {}).filter(([title]) => !columns.includes(title));
  const isLast = (index: number): boolean => lastInFile.includes(columns[index]!);
  const [first, last] = [false, true].map((wanted) => [...columns.keys()].filter((index) => isLast(index) === wanted));
  const rowOf = (cells: readonly Cell[], between: string[]): string =>
    csvRow(csv, [...first!.map((index) => cells[index]), ...between, ...last!.map((index) => cells[index])]);
  const values = ofScope.map(([, value]) => value);
  yield rowOf(
    columns,
    // A file without rows has no other place for its notes.
    ofScope.map(([title, value]) => (title === "Notes" && rows.length === 0 ? `Notes: ${value}` : title)),
  );
  for (const { cells } of rows) yield rowOf(cells, values);
}
