// `typed-ledger/viewer`: a read-only view of the books, for an app to mount.
import type { IncomingMessage, ServerResponse } from "node:http";
import { stateOf } from "../book/settings.js";
import { readOnlyCopy } from "../schemas/layout.js";
import { InvalidInputError } from "../values/errors/index.js";
import { parseCount, parseFields } from "../values/plain.js";
import { handlerFor } from "./handler.js";

/** The second argument of `viewer(ledger, { basePath: "/ledger", authorize })`. */
export interface ViewerOptions<Request extends IncomingMessage = IncomingMessage> {
  /** Is asked for every request. Unless it gives true, the answer is 403. */
  authorize: (request: Request) => boolean | Promise<boolean>;
  /** The path that it is mounted at. Default the root, or the path that Express reports. */
  basePath?: string | undefined;
  /** The only books that exist for it. Default all. */
  books?: readonly string[] | undefined;
  /** How long the database may work on one page. Default 20,000. */
  timeLimitMs?: number | undefined;
}

/**
 * A Node request handler that shows a ledger's books in the browser. It writes nothing.
 *
 * @example
 * app.use("/ledger", viewer(ledger, { basePath: "/ledger", authorize: (request) => isAdmin(request) }));
 */
export function viewer<Request extends IncomingMessage = IncomingMessage>(
  ledger: { readonly Book: unknown },
  options: ViewerOptions<Request>,
): (request: Request, response: ServerResponse) => void {
  const state = stateOf(ledger);
  if (!state) throw new InvalidInputError("ledger", typeof ledger, "expected what defineLedger returned");
  const { authorize, basePath, books, timeLimitMs, ...unknown } = parseFields("options", options ?? {});
  // A misspelt `books` would show every book.
  for (const key of Object.keys(unknown)) throw new InvalidInputError("option", key, "viewer has no such option");
  if (typeof authorize !== "function")
    throw new InvalidInputError("authorize", authorize, "expected a function that says who may look");
  if (basePath !== undefined && !(typeof basePath === "string" && /^(\/[^/?#\\\s]+)*\/?$/.test(basePath)))
    throw new InvalidInputError("basePath", basePath, 'expected a path such as "/ledger"');
  if (books !== undefined && !(Array.isArray(books) && books.every((name) => typeof name === "string")))
    throw new InvalidInputError("books", books, "expected an array of names");

  // A setter gives the ledger a new layout, at any time.
  let [original, copy] = [state.layout, readOnlyCopy(state.layout, state.blueprint)];
  const layout = (): typeof copy => {
    if (original !== state.layout) [original, copy] = [state.layout, readOnlyCopy(state.layout, state.blueprint)];
    return copy;
  };
  const limit = timeLimitMs === undefined ? undefined : parseCount("timeLimitMs", timeLimitMs, 1, 2 ** 31 - 1);
  const source = { layout, isDefined: true, books: books && [...books], timeLimitMs: limit };
  return handlerFor(source, (request) => options.authorize(request as Request), basePath?.replace(/\/$/, ""));
}
