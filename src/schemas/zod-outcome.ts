// Turns what a zod schema made of a value into the value to store, or into the ledger's error.
import { InvalidInputError, notValid, show, warnOnce } from "../values/errors/index.js";
import type { Fields } from "../values/plain.js";
import { type Path, withPath } from "./issues.js";
import { type StrayKey, strayKeys } from "./stray-keys.js";
import type { Form, Parsed, Zod } from "./zod.js";

/** What a schema is for: the `meta` of lines, or one custom field. */
export type Home = "meta" | "field";

export function undeclared(key: string, home: Home = "meta"): InvalidInputError {
  const reason =
    home === "meta" ? "it is neither a custom field nor declared in meta" : "the schema does not declare it";
  return new InvalidInputError("key", key, reason);
}

/** The error for `given`, which lies at the path `above`. */
export function refusal(home: Home, given: unknown, above: Path, { error }: Parsed & { success: false }): Error {
  const issues = error.issues.map(({ path, message }) => ({ path: [...above, ...(path as Path)], message }));
  const faults = error.issues.map(({ path, message }) => {
    const value = path.reduce<unknown>((parent, key) => (parent as Fields | undefined)?.[key as string], given);
    return `${[...(home === "meta" ? [home] : []), ...above, ...path].join(".")} ${show(value)}: ${message}`;
  });
  return notValid(error, issues, faults.join("; "));
}

/** A union drops the keys of an option that has a bad value, if a later option takes the rest. This names that value. */
export async function refuseStray(home: Home, { path, at, passedOver }: StrayKey): Promise<never> {
  const result = await passedOver?.option.safeParseAsync(passedOver.value).catch(() => undefined);
  throw result?.success === false
    ? refusal(home, passedOver!.value, passedOver!.path, result)
    : withPath(undeclared(path, home), at);
}

/** Parses a value. The app's transforms and checks may throw, and that counts as an issue at `path`. */
export function parsing(schema: Zod, value: unknown, path: Path = []): Promise<Parsed> {
  return schema.safeParseAsync(value).catch((cause: unknown) => {
    const error = notValid(cause);
    error.issues![0]!.path = path;
    throw error;
  });
}

/** The output for `given`. It is a promise only if it rejects. `owner` is warned of a key that the schema may drop. */
export function outputOf(
  owner: object,
  home: Home,
  forms: Form[],
  given: unknown,
  result: Parsed,
  above: Path = [],
): { value: unknown } | Promise<never> {
  const strays = strayKeys(forms, given, result.success ? result.data : undefined, above);
  const refused = strays.find(({ isIndirect }) => !isIndirect);
  if (refused) return refuseStray(home, refused);
  if (!result.success) throw refusal(home, given, above, result);
  for (const { path } of strays)
    warnOnce(owner, "KEY_DROPPED", `The ${home} schema drops the key ${show(path)}, so it is not stored.`, path);
  return { value: result.data };
}
