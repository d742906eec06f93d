// `typed-ledger/viewer`: a read-only view of the books, for an app to mount.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { AnyReferred } from "../internal.js";
import { fetchHandler } from "./http/fetch.js";
import { nodeHandler } from "./http/node.js";
import { parseMount } from "./options.js";

type Awaitable<T> = T | PromiseLike<T>;

/** What a ref shows. Its type is a method's, so that its parameter may be given the type of one model. */
type Label<Document> = { label(document: Document): unknown }["label"];

interface Options<Request, Ledger> {
  /** Is called for every request. Unless it returns `true`, the response is 403. */
  authorize: (request: Request) => boolean | Promise<boolean>;
  /** The path that browsers see it at. Default the path that Express reports; otherwise links are relative. */
  basePath?: string | undefined;
  /** The only books that exist for it, or for one request. Default all. */
  books?: readonly string[] | ((request: Request) => Awaitable<readonly string[]>) | undefined;
  /** The app's names for accounts, such as the owners of wallets. */
  names?:
    | {
        /** Gives an object from account to name. It may leave out any account. */
        of(accounts: string[], request: Request): Awaitable<Record<string, string | null | undefined>>;
        /** Gives the accounts whose names match what was typed into the search box. */
        find(text: string, request: Request): Awaitable<readonly string[]>;
      }
    | undefined;
  /** What a ref shows, by the name of its model: `{ Person: (person) => person.email }`. */
  labels?: Record<string, Label<AnyReferred<Ledger>>> | undefined;
  /** The books' precision. Default 8. */
  precision?: number | undefined;
  /** How long the database may work on one page. Default 20,000. */
  timeLimitMs?: number | undefined;
  /** Is given each failure of the database or of a callback, for the app's log. */
  onError?: ((error: unknown, request: Request) => unknown) | undefined;
}

/** The second argument of `viewer(ledger, { basePath: "/ledger", authorize })`. */
export interface ViewerOptions<Request extends IncomingMessage = IncomingMessage, Ledger = unknown> extends Options<
  Request,
  Ledger
> {}

/** The second argument of `fetchViewer(ledger, { basePath: "/ledger", authorize })`. */
export interface FetchViewerOptions<FetchRequest extends Request = Request, Ledger = unknown> extends Options<
  FetchRequest,
  Ledger
> {}

/**
 * A Node request handler that shows a ledger's books in the browser. It writes nothing.
 *
 * @example
 * app.use("/ledger", viewer(ledger, { authorize: (request) => isAdmin(request) }));
 */
export function viewer<Request extends IncomingMessage = IncomingMessage, Ledger = unknown>(
  ledger: Ledger & { readonly Book: unknown },
  options: ViewerOptions<Request, Ledger>,
): (request: Request, response: ServerResponse) => void {
  return nodeHandler(parseMount(ledger, options));
}

/**
 * The viewer as a handler from a `Request` to a `Response`, for Next.js, Hono and the like.
 *
 * @example
 * export const GET = fetchViewer(ledger, { basePath: "/ledger", authorize: (request) => isAdmin(request) });
 */
export function fetchViewer<FetchRequest extends Request = Request, Ledger = unknown>(
  ledger: Ledger & { readonly Book: unknown },
  options: FetchViewerOptions<FetchRequest, Ledger>,
): (request: FetchRequest) => Promise<Response> {
  return fetchHandler(parseMount(ledger, options));
}
