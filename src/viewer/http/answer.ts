// From a request to a reply: who may ask, which page it is, and what to say when that fails.
import { CODE, hasCode, MediciError, warnOnce } from "../../internal.js";
import { parseBookNames } from "../options.js";
import { accountsPage } from "../pages/accounts.js";
import { booksPage } from "../pages/books.js";
import { closingsPage } from "../pages/closings.js";
import { entriesPage } from "../pages/entries.js";
import { entryPage } from "../pages/entry.js";
import { balanceSheetPage, incomeStatementPage } from "../pages/financial.js";
import { groupsPage } from "../pages/groups.js";
import { holdPage } from "../pages/hold.js";
import { holdsPage } from "../pages/holds.js";
import { linesPage } from "../pages/lines.js";
import { searchPage } from "../pages/search.js";
import { accountPage } from "../pages/statement.js";
import { trialBalancePage } from "../pages/trial-balance.js";
import { verifyPage } from "../pages/verify.js";
import { watchlistPage } from "../pages/watchlist.js";
import { framed, ICON, type Page, titleOf } from "../parts/frame.js";
import { html } from "../parts/html.js";
import { mistakeIn } from "../parts/mistakes.js";
import { STYLE } from "../parts/style.js";
import type { Callbacks, Source } from "../source.js";
import { Mistake, NotFound, Visit } from "../visit.js";
import type { Address } from "./address.js";
import { download } from "./download.js";
import { refusal, reply, type Reply } from "./reply.js";

const PAGES = new Map<string, (visit: Visit) => Promise<Page>>([
  ["/", booksPage],
  ["/search", searchPage],
  ["/accounts", accountsPage],
  ["/statement", accountPage],
  ["/entries", entriesPage],
  ["/lines", linesPage],
  ["/entry", entryPage],
  ["/holds", holdsPage],
  ["/hold", holdPage],
  ["/watchlist", watchlistPage],
  ["/trial-balance", trialBalancePage],
  ["/balance-sheet", balanceSheetPage],
  ["/income-statement", incomeStatementPage],
  ["/groups", groupsPage],
  ["/closings", closingsPage],
  ["/verify", verifyPage],
]);

const FILES = new Map([
  ["/style.css", { type: "text/css", text: STYLE }],
  ["/icon.svg", { type: "image/svg+xml", text: ICON }],
]);

const TOO_SLOW =
  "Narrow the dates or the account. A large book is quick once it has its indexes and totals, which the command typed-ledger rebuild makes.";

/** Only the ledger's own messages are shown. The driver's can hold an address or a password. */
function failureOf(error: unknown): [status: number, title: string, message: string] {
  if (error instanceof NotFound) return [404, error.title, error.message];
  if (error instanceof Mistake) return [400, "This address cannot be read", error.message];
  if (error instanceof MediciError && ["InvalidInputError", "UnknownAccountError"].includes(error.name))
    return [400, "This address cannot be read", error.message];
  if (error instanceof MediciError && ["ConsistencyError", "SumOverflowError"].includes(error.name))
    return [500, "These figures cannot be worked out", error.message];
  if (hasCode(error, CODE.timeLimitExceeded)) return [503, "This took too long", TOO_SLOW];
  if (hasCode(error, CODE.unauthorized)) return [500, "The database refused", "Its user needs the read role."];
  return [503, "The database did not answer", "Try again in a moment."];
}

function errorReply(visit: Visit, error: unknown): Reply {
  const mistake = mistakeIn(visit, error);
  if (mistake) {
    const page = { title: titleOf(visit), lead: "Correct the form to see this page.", body: visit.form!.html(mistake) };
    return reply(400, "text/html", framed(visit, page).join(""));
  }
  const [status, title, message] = failureOf(error);
  if (status >= 500) visit.callbacks.onError(error);
  const searched = error instanceof NotFound ? error.searched : undefined;
  const search = searched && html`<a href="${visit.link("/search", { q: searched })}">Search for it</a> · `;
  const body = html`<div class="notice" role="alert">
      <p>${message}</p>
      <p>${search}<a href="${visit.wayBack(status)}">Start again</a></p>
    </div>
    ${visit.form?.html()}`;
  return reply(status, "text/html", framed(visit, { title, body }).join(""));
}

function pageReply(visit: Visit, page: Page): Reply {
  const [top, bottom] = framed(visit, page);
  if (!page.stream) return reply(200, "text/html", top + bottom);
  async function* more(): AsyncGenerator<string> {
    yield* page.stream!();
    yield bottom;
  }
  return { ...reply(200, "text/html", top), more: more() };
}

async function show(visit: Visit): Promise<Reply> {
  try {
    const makePage = PAGES.get(visit.path);
    if (!makePage) throw new NotFound("There is no such page. A viewer that is mounted under a path needs basePath.");
    const page = await makePage(visit);
    return visit.wantsCsv ? await download(visit, page) : pageReply(visit, page);
  } catch (error) {
    return errorReply(visit, error);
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

export async function answer(source: Source, callbacks: Callbacks, method: string, address: Address): Promise<Reply> {
  try {
    if (!admits(source, await callbacks.authorize())) return refusal(403, "You may not see these books.");
    if (method !== "GET" && method !== "HEAD") return refusal(405, "The viewer only reads.", { Allow: "GET, HEAD" });
    const file = FILES.get(address.path);
    if (file) return reply(200, file.type, file.text, { "Cache-Control": "private, max-age=600" });
    // A function that gives no list must not open every book.
    const books = callbacks.books && parseBookNames(await callbacks.books());
    const shown = await show(new Visit(source, callbacks, books, address));
    if (method === "GET") return shown;
    await shown.more?.return(undefined);
    return { ...shown, text: "", more: undefined };
  } catch (error) {
    callbacks.onError(error);
    return refusal(500, "The request could not be checked.");
  }
}
