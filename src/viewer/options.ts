// Checks the arguments of `viewer` and `fetchViewer`.
import {
  type Fields,
  ignore,
  InvalidInputError,
  type Layout,
  type LedgerState,
  parseCount,
  parseFields,
  readOnlyCopy,
  refuseOtherKeys,
  stateOf,
} from "../internal.js";
import type { Callbacks, Source } from "./source.js";

export interface Mounted {
  source: Source;
  /** It has no slash at its end. */
  basePath: string | undefined;
  callbacksFor(request: unknown): Callbacks;
}

type Callback = (...args: unknown[]) => unknown;

function parseCallback(name: string, value: unknown): Callback {
  if (typeof value === "function") return value as Callback;
  throw new InvalidInputError(name, value, "expected a function");
}

function parseBasePath(value: unknown): string | undefined {
  if (value === undefined) return undefined;
  if (typeof value === "string" && /^(\/[^/?#\\\s]+)*\/?$/.test(value)) return value.replace(/\/$/, "");
  throw new InvalidInputError("basePath", value, 'expected a path such as "/ledger"');
}

export function parseBookNames(value: unknown): string[] {
  if (Array.isArray(value) && value.every((name) => typeof name === "string")) return [...value];
  throw new InvalidInputError("books", value, "expected an array of names, or a function that gives one");
}

function parseBooks(value: unknown): Callback | undefined {
  if (value === undefined || typeof value === "function") return value as Callback | undefined;
  const names = parseBookNames(value);
  return () => names;
}

function parseNames(value: unknown): Record<"of" | "find", Callback> | undefined {
  if (value === undefined) return undefined;
  const method = (name: string): Callback =>
    parseCallback(`names.${name}`, (value as Fields | null)?.[name]).bind(value);
  return { of: method("of"), find: method("find") };
}

function parseLabels(value: unknown): Source["labels"] {
  const given = Object.entries(parseFields("labels", value ?? {})).filter(([, label]) => label !== undefined);
  return new Map(given.map(([model, label]) => [model, parseCallback(`labels.${model}`, label)]));
}

/** Gives the ledger's current layout. A setter gives the ledger a new one, at any time. */
function layoutOf(state: LedgerState): () => Layout {
  const copies = new WeakMap<Layout, Layout>();
  return () => {
    if (!copies.has(state.layout)) copies.set(state.layout, readOnlyCopy(state.layout, state.blueprint));
    return copies.get(state.layout)!;
  };
}

export function parseMount(ledger: unknown, options: unknown): Mounted {
  const state = stateOf(ledger);
  if (!state) throw new InvalidInputError("ledger", typeof ledger, "expected what defineLedger returned");
  const given = parseFields("options", options ?? {});
  const { authorize, basePath, books, timeLimitMs, names, labels, precision, onError, ...unknown } = given;
  // A misspelt `books` would show every book.
  refuseOtherKeys("option", unknown, "viewer has no such option");
  if (typeof authorize !== "function")
    throw new InvalidInputError("authorize", authorize, "expected a function that says who may look");
  const booksOf = parseBooks(books);
  const appNames = parseNames(names);
  const report = onError === undefined ? ignore : parseCallback("onError", onError);
  return {
    source: {
      layout: layoutOf(state),
      isDefined: true,
      precision: precision === undefined ? undefined : parseCount("precision", precision, 0),
      timeLimitMs: timeLimitMs === undefined ? undefined : parseCount("timeLimitMs", timeLimitMs, 1, 2 ** 31 - 1),
      labels: parseLabels(labels),
    },
    basePath: parseBasePath(basePath),
    callbacksFor: (request) => ({
      authorize: () => authorize.call(options, request),
      books: booksOf && (() => booksOf.call(options, request)),
      names: appNames && {
        of: (accounts) => appNames.of(accounts, request),
        find: (text) => appNames.find(text, request),
      },
      onError: (error) => void (async () => (report as Callback).call(options, error, request))().catch(ignore),
    }),
  };
}
