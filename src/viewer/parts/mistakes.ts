// Puts the library's refusal of a value beside the field of the form that it came from.
import { isLedgerError, show } from "../../internal.js";
import { FIELD } from "../fields/filters.js";
import { Mistake, type Visit } from "../visit.js";
import { RATE } from "./currencies.js";

function mistakeOf({ params }: Visit, error: unknown): Mistake[] {
  if (error instanceof Mistake) return [error];
  if (!isLedgerError(error) || error.name !== "InvalidInputError") return [];
  const { field, value, message } = error;
  if (field === "currency" && params.has("value"))
    return [new Mistake(RATE + String(value), `Enter what 1 ${value} is worth. This report has amounts in it.`)];
  const reason = message.slice(`Invalid ${field} ${show(value)}: `.length);
  const name = field.replace(/^rate of /, RATE);
  const ofGrouping = Array.isArray(value) ? ["every", "by", "key"] : ["by", "key"];
  const ofField = [name, FIELD + name, `${FIELD}meta.${name}`, `${FIELD}_journal.${name}`];
  const names = (/^(key in )?by$/.test(name) ? ofGrouping : ofField).filter((each) => params.has(each));
  return names.map((each) => new Mistake(each, `${show(params.get(each))} cannot be used: ${reason}`));
}

/** The mistake in the page's form that an error is about, if it is about one. */
export function mistakeIn(visit: Visit, error: unknown): Mistake | undefined {
  return mistakeOf(visit, error).find(({ field }) => visit.form?.fields.includes(field));
}
