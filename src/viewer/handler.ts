// From a request to a page: who may ask, which page it is, and what to say when that fails.
import type { IncomingMessage, ServerResponse } from "node:http";
import { PatternRouter } from "hono/router/pattern-router";
import { BYTE_ORDER_MARK } from "../reading/export/csv.js";
import { CODE, hasCode } from "../storage/failures.js";
import { MediciError, warnOnce } from "../values/errors/index.js";
import { framed, ICON, type Page } from "./frame.js";
import { html } from "./html.js";
import { accountsPage } from "./pages/accounts.js";
import { booksPage } from "./pages/books.js";
import { closingsPage } from "./pages/closings.js";
import { entriesPage } from "./pages/entries.js";
import { entryPage } from "./pages/entry.js";
import { balanceSheetPage, incomeStatementPage } from "./pages/financial.js";
import { statementPage } from "./pages/statement.js";
import { trialBalancePage } from "./pages/trial-balance.js";
import { verifyPage } from "./pages/verify.js";
import { begin, pour, refuse } from "./respond.js";
import { STYLE } from "./style.js";
import { NotFound, type Source, Visit } from "./visit.js";

const PAGES: Record<string, (visit: Visit) => Promise<Page>> = {
  "/": booksPage,
  "/accounts": accountsPage,
  "/statement": statementPage,
  "/entries": entriesPage,
  "/entry": entryPage,
  "/trial-balance": trialBalancePage,
  "/balance-sheet": balanceSheetPage,
  "/income-statement": incomeStatementPage,
  "/closings": closingsPage,
  "/verify": verifyPage,
};
const router = new PatternRouter<(typeof PAGES)[string]>();
for (const [path, page] of Object.entries(PAGES)) router.add("GET", path, page);

const FILES = new Map([
  ["/style.css", ["text/css", STYLE]],
  ["/icon.svg", ["image/svg+xml", ICON]],
]);

/** Only the ledger's own messages are shown. The driver's can hold an address or a password. */
function failureOf(error: unknown): [status: number, title: string, message: string] {
  if (error instanceof NotFound) return [404, "Not found", error.message];
  if (error instanceof MediciError && ["InvalidInputError", "UnknownAccountError"].includes(error.name))
    return [400, "This address cannot be read", error.message];
  if (error instanceof MediciError && ["ConsistencyError", "SumOverflowError"].includes(error.name))
    return [500, "These figures cannot be worked out", error.message];
  if (hasCode(error, CODE.timeLimitExceeded))
    return [
      503,
      "This took too long",
      "Narrow the dates or the account. A large book is quick once it has its indexes and totals, which the command typed-ledger rebuild makes.",
    ];
  if (hasCode(error, CODE.unauthorized)) return [500, "The database refused", "Its user needs the read role."];
  return [503, "The database did not answer", "Try again in a moment."];
}

async function send(visit: Visit, page: Page, response: ServerResponse, isHead: boolean): Promise<void> {
  if (!visit.wantsCsv) {
    const [top, bottom] = framed(visit, page);
    begin(response, 200, "text/html");
    if (isHead || !page.stream) return void response.end(top + bottom);
    const { stream } = page;
    return pour(
      response,
      top,
      (async function* () {
        yield* stream();
        yield bottom;
      })(),
    );
  }
  if (!page.csv) throw new NotFound("This page has no CSV.");
  const pieces = (async function* () {
    yield* page.csv!();
  })();
  // What fails at once still gets an error page.
  const first = (await pieces.next()).value ?? "";
  begin(response, 200, "text/csv", {
    "Content-Disposition": `attachment; filename="${visit.path.slice(1) || "books"}.csv"`,
  });
  if (isHead) return void (await pieces.return(undefined), response.end());
  return pour(response, first.startsWith(BYTE_ORDER_MARK) ? first : BYTE_ORDER_MARK + first, pieces);
}

async function handle(
  source: Source,
  base: string,
  url: string,
  response: ServerResponse,
  isHead: boolean,
): Promise<void> {
  const [whole = "", search = ""] = url.split(/\?(.*)/s);
  const path =
    whole === base ? "/" : whole.startsWith(`${base}/`) ? whole.slice(base.length).replace(/(.)\/$/, "$1") : "";
  const [type, text] = FILES.get(path) ?? [];
  if (type) return void begin(response, 200, type, { "Cache-Control": "private, max-age=600" }).end(text);
  const visit = new Visit(source, base, path, new URLSearchParams(search));
  try {
    const page = path && router.match("GET", path)[0][0]?.[0];
    if (!page) throw new NotFound("There is no such page.");
    await send(visit, await page(visit), response, isHead);
  } catch (error) {
    // Half a file must not pass for a whole one.
    if (response.headersSent) return void response.destroy();
    const [status, title, message] = failureOf(error);
    const body = html`<div class="notice" role="alert">
      <p>${message}</p>
      <p><a href="${visit.wayBack(status)}">Start again</a></p>
    </div>`;
    begin(response, status, "text/html").end(framed(visit, { title, body }).join(""));
  }
}

/** Only `true` admits. An empty list of roles, or a 401 `Response`, is truthy too. */
function admits(source: Source, answer: unknown): boolean {
  if (answer && answer !== true) {
    const kind = (answer as object).constructor?.name ?? typeof answer;
    const message = `The viewer's authorize returned a value of type ${kind}, so the request was refused. Return true to admit it.`;
    warnOnce(source, "AUTHORIZE", message);
  }
  return answer === true;
}

export function handlerFor(
  source: Source,
  authorize: (request: IncomingMessage) => unknown,
  basePath: string | undefined,
): (request: IncomingMessage, response: ServerResponse) => void {
  const answer = async (request: IncomingMessage & { baseUrl?: string }, response: ServerResponse): Promise<void> => {
    if (!admits(source, await authorize(request))) return refuse(response, 403, "You may not see these books.");
    if (request.method !== "GET" && request.method !== "HEAD")
      return refuse(response, 405, "The viewer only reads.", { Allow: "GET, HEAD" });
    // Express takes the path that it mounts at off the address, and plain Node does not.
    const base = basePath ?? request.baseUrl ?? "";
    await handle(
      source,
      base,
      (request.baseUrl ? base : "") + (request.url ?? "/"),
      response,
      request.method === "HEAD",
    );
  };
  return (request, response) =>
    void answer(request, response).catch(() =>
      response.headersSent ? response.destroy() : refuse(response, 500, "The request could not be checked."),
    );
}
