// Users' text, made safe for a terminal or a file.

/** Characters that move the cursor, restyle a terminal or reorder the text around them. */
export const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** A character as JSON can spell it. */
export function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Text with what a terminal would obey spelt out instead. It is one line. */
export function printable(text: unknown): string {
  return String(text).replace(UNPRINTABLE, (character) => (character === "\n" ? "\\n" : escaped(character)));
}

/** JSON that is safe on a terminal too, and reads back the same. */
export function json(value: unknown): string {
  return JSON.stringify(value).replace(UNPRINTABLE, escaped);
}

/** Decimal text with a comma between each three digits of its whole part. */
export function withThousands(decimal: string): string {
  return decimal.replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}
