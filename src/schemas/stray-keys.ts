// zod drops a key that it does not know, without a word. This finds those keys, so that the ledger can say so.
import { type Fields, isPlainObject } from "../values/plain.js";
import type { Path } from "./issues.js";
import { type Form, formsOf, hasKeys, isList, isVague, itemsOf, memberOf, type Zod } from "./zod.js";

export interface StrayKey {
  /** The keys that lead to it, and the same with the indexes of arrays. */
  path: string;
  at: Path;
  /** Whether it lies where earlier releases let it pass, as in a `preprocess`, a `lazy` or an `and`. It then only warns. */
  isIndirect: boolean;
  /** If the union took an option that lacks the key: another option that has it, and the object that was refused there. */
  passedOver?: { option: Zod; value: Fields; path: Path };
}

interface Place {
  /** The keys that lead here. */
  path: Path;
  isIndirect: boolean;
  /** Whether a union there is inside `optional` or the like. */
  isWrapped?: boolean;
}

function keysIn(path: Path): string {
  return path.filter((key) => typeof key === "string").join(".");
}

function* strayInObject(forms: Form[], value: Fields, output: unknown, place: Place): Generator<StrayKey> {
  const objects = forms.filter(hasKeys);
  // The whole of meta may be an intersection, and is then checked as an object is.
  const isNested = place.path.length > 0;
  const isIndirect = place.isIndirect || forms.some((form) => isVague(form) || (isNested && form.isIndirect));
  const stored = isPlainObject(output) ? output : undefined;
  const isAsParsed = stored !== undefined && !forms.some(({ isTransformed }) => isTransformed);
  for (const key of Object.keys(value)) {
    const path = [...place.path, key];
    const owners = objects.filter((form) => memberOf(form, key));
    const isDropped = stored !== undefined && !Object.hasOwn(stored, key);
    if (owners.length === 0) {
      if (isDropped || !isIndirect) yield { path: keysIn(path), at: path, isIndirect };
    } else if (owners.length < objects.length && isDropped && isAsParsed && value[key] !== undefined) {
      const meant = likeliest([...owners, ...objects], value);
      const passedOver = { option: meant.schema, value, path: place.path };
      yield {
        path: keysIn(path),
        at: path,
        isIndirect: isIndirect || place.isWrapped === true,
        ...(owners.includes(meant) && { passedOver }),
      };
    } else if (typeof value[key] === "object") {
      const members = owners.flatMap((form) => formsOf(memberOf(form, key)!));
      const isWrapped = owners.some((form) => !memberOf(form, key)!._zod.def.options);
      yield* strayIn(members, value[key], stored?.[key], {
        path,
        isIndirect: isIndirect || owners.length > 1,
        isWrapped,
      });
    }
  }
}

/** The option that was probably meant: the one that accepts most of the keys and literal values. */
function likeliest(options: Form[], value: Fields): Form {
  const fits = (form: Form, key: string): boolean => {
    const member = memberOf(form, key);
    return member !== undefined && (member._zod.values?.has(value[key]) ?? true);
  };
  const score = (form: Form): number => Object.keys(value).filter((key) => fits(form, key)).length;
  return options.reduce((best, form) => (score(form) > score(best) ? form : best));
}

function* strayIn(forms: Form[], value: unknown, output: unknown, place: Place): Generator<StrayKey> {
  if (isPlainObject(value) && forms.some(hasKeys)) yield* strayInObject(forms, value, output, place);
  if (!Array.isArray(value)) return;
  const lists = forms.filter(isList);
  const isIndirect = place.isIndirect || forms.length > 1 || forms.some((form) => form.isIndirect);
  for (const [index, item] of value.entries()) {
    if (typeof item !== "object") continue;
    const schemas = lists.flatMap((list) => itemsOf(list, index));
    const items = schemas.flatMap((each) => formsOf(each));
    const isInRest = lists.some(({ schema }) => index >= (schema._zod.def.items?.length ?? Infinity));
    const isWrapped = schemas.some((each) => !each._zod.def.options);
    const inner = { path: [...place.path, index], isIndirect: isIndirect || isInRest, isWrapped };
    yield* strayIn(items, item, (output as unknown[] | undefined)?.[index], inner);
  }
}

/** The keys of `given` that the schema does not store. `output` is what it made of them, if it accepted them. */
export function strayKeys(forms: Form[], given: unknown, output: unknown, path: Path = []): StrayKey[] {
  return [...strayIn(forms, given, output, { path, isIndirect: false })];
}
