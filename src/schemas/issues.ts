// The `issues` of a failed validation: finding them in Mongoose's errors, and gathering them from several checks.
import type { Error as MongooseError } from "mongoose";
import type { TransactionError, ValidationIssue } from "../values/errors/index.js";
import type { Fields } from "../values/plain.js";
import { itemOf, type Place, placeIn, storedKey } from "./places.js";

export type Path = ValidationIssue["path"];

/** Where an error about an undeclared key keeps its whole path. The symbol is registered, for the other build. */
export const PATH = Symbol.for("typed-ledger.path");

export function withPath<E extends Error>(error: E, path: Path): E {
  return Object.defineProperty(error, PATH, { value: path });
}

/** Mongoose's dotted path as a list, in which the index of an array is a number. */
function pathOf(top: Place, dotted: string): Path {
  let place: Place | undefined = top;
  return dotted.split(".").map((key) => {
    const item: Place | undefined = place && /^\d+$/.test(key) ? itemOf(place) : undefined;
    place = item ?? (place && placeIn(place, key));
    return item ? Number(key) : key;
  });
}

/** The issues in an error of Mongoose's, if it is a `ValidationError`. */
export function issuesIn(top: Place, error: unknown): ValidationIssue[] | undefined {
  const { errors } = (error ?? {}) as Partial<MongooseError.ValidationError>;
  if (!errors) return undefined;
  const paths = Object.keys(errors);
  // Mongoose reports a subdocument's error twice: at the field, and at the subdocument.
  const isRepeat = (path: string): boolean =>
    "errors" in errors[path]! && paths.some((other) => other.startsWith(`${path}.`));
  return paths
    .filter((path) => !isRepeat(path))
    .map((path) => ({ path: pathOf(top, path), message: errors[path]!.message }));
}

/** A stored path, with the aliases that `given` has in its subdocuments. */
export function withInnerAliases(top: Place, given: unknown, path: Path): Path {
  let place: Place | undefined = top;
  let value = given;
  return path.map((stored) => {
    const holder = place;
    const isIt = (key: string): boolean => storedKey(holder!, key) === stored;
    const key = (holder && Object.keys(value ?? {}).find(isIt)) ?? stored;
    place = holder && (typeof key === "number" ? itemOf(holder) : placeIn(holder, key));
    value = (value as Fields | null | undefined)?.[key];
    return key;
  });
}

/** Gathers the failures of several checks, so that the caller hears of all of them at once. */
export class Failures {
  private first: TransactionError | undefined;
  private readonly issues: ValidationIssue[] = [];

  /** Takes in a failed validation, of `line` if given. Any other error is thrown, unless an earlier failure will be. */
  add(error: unknown, line?: number, change: (issue: ValidationIssue) => ValidationIssue = (issue) => issue): void {
    const { issues } = error as TransactionError;
    if (!issues && !this.first) throw error;
    this.first ??= error as TransactionError;
    for (const issue of issues ?? []) this.issues.push(line === undefined ? change(issue) : { ...change(issue), line });
  }

  /** Throws the first failure, with the issues of all. */
  throwIfAny(): void {
    if (this.first) throw Object.assign(this.first, { issues: this.issues });
  }
}
