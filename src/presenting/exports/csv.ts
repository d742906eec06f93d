// Writes CSV for a spreadsheet, in which no text of a user's can become a formula.
import { Decimal } from "../../values/amounts/decimal.js";
import { Figure } from "../../values/amounts/figure.js";
import { escaped, json, printable } from "../../values/printable.js";

/** Text is quoted and made harmless. `{ bare }` is text of the ledger's own, and `{ json }` an object or an array. */
export type CsvCell = string | number | Decimal | Figure | { bare: string } | { json: unknown } | undefined;

/** Without a byte-order mark, Excel reads the file in the system's code page. */
export const BYTE_ORDER_MARK = "\ufeff";

/** A spreadsheet runs a cell that starts with one of these, quoted or not. */
const FORMULA = "[=+\\-@＝＋－＠]";

function quoted(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

export class Csv {
  private readonly beforeFormula: RegExp;
  private readonly formulaInJson: RegExp;

  constructor(
    private readonly separator: string = ",",
    private readonly decimalComma: boolean = false,
  ) {
    // A spreadsheet that expects another separator starts a new cell after each of its own, and after a line break.
    const others = separator === "," ? ";" : "[;,]";
    this.beforeFormula = new RegExp(`(^|${others}|\\n)(?=[\\s"]*${FORMULA})`, "g");
    this.formulaInJson = new RegExp(`(${others}[\\s"]*)(${FORMULA})`, "g");
  }

  /** An apostrophe would spoil JSON. In a string the character is escaped, and a number gets a space before its sign. */
  private harmlessJson(value: unknown): string {
    const stringOrMinus = /,?"(?:[^"\\]|\\.)*"|,-/g;
    return json(value).replace(stringOrMinus, (token) => {
      if (token === ",-") return this.separator === "," ? token : ", -";
      return token.replace(this.formulaInJson, (_, lead: string, first: string) => lead + escaped(first));
    });
  }

  private cell(value: CsvCell = { bare: "" }): string {
    if (typeof value === "string")
      return quoted(value.split(/\r?\n/).map(printable).join("\n").replace(this.beforeFormula, "$1'"));
    if (value instanceof Figure) return this.cell(value.value);
    if (typeof value === "number" || value instanceof Decimal)
      return this.cell({ bare: String(value).replace(".", this.decimalComma ? "," : ".") });
    if ("json" in value) return quoted(this.harmlessJson(value.json));
    return value.bare.includes(this.separator) ? quoted(value.bare) : value.bare;
  }

  row(cells: readonly CsvCell[]): string {
    return `${cells.map((cell) => this.cell(cell)).join(this.separator)}\r\n`;
  }
}
