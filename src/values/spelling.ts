// Names that were probably meant to be the same.
import { append } from "./batches.js";

/** Whether two words differ by at most one letter added, changed, or swapped with its neighbour. */
function isOneSlipApart(a: string, b: string): boolean {
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const left = a.slice(same);
  const right = b.slice(same);
  const isSwap = left[0] === right[1] && left[1] === right[0] && left.slice(2) === right.slice(2);
  return isSwap || left.slice(1) === right.slice(1) || left.slice(1) === right || left === right.slice(1);
}

/** The one of `names` that `key` looks like a misspelling of. In a short word, one letter makes another word. */
export function probablyMeant(key: string, names: Iterable<string>): string | undefined {
  const fold = (name: string): string => name.toLowerCase().replace(/[_-]/g, "");
  const folded = fold(key);
  const others = [...names].filter((name) => name !== key);
  return (
    others.find((name) => fold(name) === folded) ??
    others.find((name) => fold(name).length > 4 && isOneSlipApart(folded, fold(name)))
  );
}

const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;

/** The groups of accounts that differ only in how their letters are encoded, or in white space. */
export function lookalikes(accounts: Iterable<string>): string[][] {
  const byLook = new Map<string, string[]>();
  for (const account of accounts) {
    const look = account
      .normalize("NFKC")
      .replace(INVISIBLE, "")
      .replace(/\p{Zs}+/gu, " ")
      .replace(/\s*(^|:|$)\s*/g, "$1");
    append(byLook, look, account);
  }
  return [...byLook.values()].filter((group) => group.length > 1);
}

/** A name in quotes, with an escape for each character that could pass for another or for none. */
export function speltOut(name: string): string {
  return JSON.stringify(name).replace(/[^ -~]/gu, (character) =>
    /[\p{M}\s]/u.test(character) || character.normalize("NFKC").replace(INVISIBLE, "") !== character
      ? `\\u${character.codePointAt(0)!.toString(16).padStart(4, "0")}`
      : character,
  );
}
