// The option `addedLater`, which names the fields and meta keys that old entries lack.
import { DefinitionError } from "../values/errors/index.js";
import type { CustomFields } from "./custom-fields.js";
import { OF_JOURNAL } from "./journal.js";
import type { Meta } from "./meta.js";
import { itemOf, type Place, placeIn } from "./places.js";
import { zodAt } from "./zod-fields.js";
import { type Form, formsOf, isList, itemsOf, memberOf } from "./zod.js";

/** A journal's field, named with or without `_journal.`. */
export function inJournal(name: string): string {
  return name.startsWith(OF_JOURNAL) ? name.slice(OF_JOURNAL.length) : name;
}

export function parseAddedLater(names: unknown = []): string[] {
  if (Array.isArray(names) && names.every((name) => typeof name === "string")) return [...names];
  throw new DefinitionError("addedLater", names, "must be an array of names");
}

function isInZod(forms: readonly Form[], [key, ...rest]: string[]): boolean {
  if (key === undefined) return true;
  const items = forms.filter(isList).flatMap((list) => itemsOf(list).flatMap((item) => formsOf(item)));
  const members = [...forms, ...items].flatMap((form) => memberOf(form, key) ?? []);
  return members.some((member) => isInZod(formsOf(member), rest));
}

function isDeclared(place: Place, keys: string[]): boolean {
  const schema = zodAt(place);
  if (schema || keys.length === 0) return isInZod(schema ? formsOf(schema) : [], keys);
  const inner = placeIn(itemOf(place) ?? place, keys[0]!);
  return inner !== undefined && isDeclared(inner, keys.slice(1));
}

/** Throws unless each name is that of a custom field or a meta key, or a dotted path into one. */
export function checkAddedLater(names: readonly string[], fields: CustomFields, meta?: Meta): void {
  for (const name of names) {
    const keys = name.split(".");
    const isKnown = fields.keys.has(keys[0]!)
      ? isDeclared(fields.top, keys)
      : meta?.declaredKeys.includes(keys[0]!) && isInZod(meta.forms, keys);
    const what = meta ? "a custom field or a meta key" : "a custom field of the journal";
    if (!isKnown) throw new DefinitionError("addedLater", meta ? name : OF_JOURNAL + name, `must name ${what}`);
  }
}
