import { InvalidInputError } from "./errors/index.js";
import { MOST } from "./bounds.js";

// BSON ends a key or a pattern at NUL, and stores every lone surrogate as the same replacement character.
const UNSTORABLE = /[\0\p{Surrogate}]/u;

/** Why `text` cannot serve as a name, if it cannot. */
export function faultInName(text: unknown): string | undefined {
  if (typeof text !== "string" || text === "") return "expected text that is not empty";
  if (text.length > MOST.nameLength) return `it is longer than ${MOST.nameLength} characters`;
  if (UNSTORABLE.test(text)) return "it holds a NUL or half of a surrogate pair";
  return undefined;
}

export function parseName(field: string, text: unknown): string {
  const fault = faultInName(text);
  if (fault) throw new InvalidInputError(field, text, fault);
  return text as string;
}
