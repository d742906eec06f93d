import { InvalidInputError } from "../values/errors/index.js";

/** A registered symbol, so that either build's `isRepeat` knows the other's results. */
const REPEAT = Symbol.for("typed-ledger.repeat");

export function markedAsRepeat<T extends object>(result: T, isOne: boolean | undefined): T {
  return isOne ? Object.defineProperty(result, REPEAT, { value: true }) : result;
}

/**
 * Whether a write resolved to what an earlier call had stored. For `commitAll`, whether all of its entries did.
 *
 * @example
 * if (!isRepeat(await entry.commit({ idempotencyKey }))) await sendReceipt();
 */
export function isRepeat(result: object): boolean {
  if (Array.isArray(result)) return result.length > 0 && result.every(isRepeat);
  if (typeof result !== "object" || result === null || result instanceof Promise)
    throw new InvalidInputError("result", result, "expected what a write resolved to");
  return REPEAT in result;
}
