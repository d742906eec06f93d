// What surrounds every page.
import type { Csv, Scope } from "../../internal.js";
import { keyOfMixed } from "../fields/groups.js";
import type { Visit } from "../visit.js";
import { hiddenInputs } from "./controls.js";
import { type Html, html, text } from "./html.js";
import { FIRST_PAGE } from "./pager.js";

export interface Page {
  title: string;
  /** The app's name for the account that the page is about. */
  subtitle?: string | undefined;
  /** A sentence under the title, on how to read the figures. */
  lead?: unknown;
  /** The book, period, time zone and currency of the figures. */
  scope?: Scope;
  /** Links that stand after the notes of the scope. */
  remedies?: Html;
  body: Html;
  /** More of the body, which is sent as it comes. */
  stream?: () => AsyncIterable<string>;
  csv?: (csv: Csv) => AsyncIterable<string> | Iterable<string>;
  /** Whether it links to its CSV. By default it does if it has `csv`. */
  offersCsv?: boolean;
}

export const ICON =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="7" fill="#1d5fd1"/><path d="M7 10h18M16 10v15M8 16h4M20 20h4" stroke="#fff" stroke-width="2.6" stroke-linecap="round"/></svg>';

/** Escaping keeps this out of any value. */
const SEAM = "<!-- more -->";

const SECTIONS: Record<string, string> = {
  "/accounts": "Accounts",
  "/entries": "Entries",
  "/holds": "Holds",
  "/watchlist": "Watchlist",
  "/trial-balance": "Trial balance",
  "/balance-sheet": "Balance sheet",
  "/income-statement": "Income statement",
  "/groups": "Groups",
  "/closings": "Closings",
  "/verify": "Verify",
};

const SECTION_OF: Record<string, string> = {
  "/statement": "/accounts",
  "/lines": "/entries",
  "/entry": "/entries",
  "/hold": "/holds",
};

/** The title of a page that could not be made. */
export function titleOf({ path, params }: Visit): string {
  if (path === "/statement") return params.get("account") ?? "Account";
  return SECTIONS[path] ?? "Lines";
}

function notesOf(visit: Visit, { scope, remedies }: Page): Html {
  const by = keyOfMixed(visit);
  const apart =
    by && html` <a href="${visit.link("/groups", { by, account: visit.text("account") })}">Show the sums by ${by}</a>`;
  const notes = text(scope?.notes.join(" ") ?? "");
  return scope?.notes.length
    ? html`<p class="notice notes on-screen" role="note">${notes}${remedies}${apart}</p>`
    : html``;
}

function navigation(visit: Visit): Html {
  const current = SECTION_OF[visit.path] ?? visit.path;
  const links = Object.entries(SECTIONS).map(
    ([path, label]) =>
      html`<a href="${visit.link(path)}" aria-current="${path === current ? "page" : "false"}">${label}</a>`,
  );
  const typed = visit.path === "/search" ? visit.params.get("q") : "";
  const hint = `${visit.names.areGiven ? "Name, account" : "Account"}, id, key, amount or memo`;
  return html`<form class="search" role="search" method="get" action="${visit.base}/search">
      ${hiddenInputs({ book: visit.bookName, ...visit.period })}
      <input
        type="search"
        name="q"
        value="${typed}"
        placeholder="${hint}"
        aria-label="Search this book"
        autocomplete="off"
      />
      <button>Search</button>
    </form>
    <nav aria-label="Sections">${links}</nav>`;
}

function downloads(visit: Visit): Html {
  const plain = { ...FIRST_PAGE, format: "csv" };
  return html`<div class="downloads">
    <a class="button" href="${visit.here(plain)}" download>Download CSV</a>
    <a href="${visit.here({ ...plain, separator: ";", decimal: "comma" })}" download>With ; and decimal comma</a>
  </div>`;
}

/** A page's markup, in two parts that its stream goes between. */
export function framed(visit: Visit, page: Page): [string, string] {
  const { title, subtitle, lead, scope, body, offersCsv = page.csv !== undefined } = page;
  const { base, bookName } = visit;
  const isOfBook = bookName !== undefined;
  const about = scope ?? (isOfBook && `Book ${bookName}, time zone ${visit.layout.calendar.zone.name}`);
  const notesOnEverySheet = scope?.notes.map((note) => html`<p class="lead on-paper"><b>${text(note)}</b></p>`);
  const namesFailed = html`<p class="notice" role="status">
    The app did not give its names for accounts, so they are missing here.
  </p>`;
  const markup = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>${title}${isOfBook && ` · ${bookName}`} · typed-ledger</title>
        <link rel="stylesheet" href="${base}/style.css" />
        <link rel="icon" href="${base}/icon.svg" />
      </head>
      <body>
        <a class="skip" href="#main">Skip to the content</a>
        <header>
          <div class="brand">
            <a href="${base}/"><img src="${base}/icon.svg" alt="" width="22" height="22" />Books</a
            >${isOfBook && html`<strong>${text(bookName)}</strong>`}
          </div>
          ${isOfBook && navigation(visit)}
        </header>
        <main id="main" tabindex="-1">
          <div class="heading">
            <div>
              <h1>${text(title)}</h1>
              ${subtitle && html`<p class="subtitle">${text(subtitle)}</p>`}
              ${about && html`<p class="${scope ? "scope" : "scope on-paper"}">${text(`${about}.`)}</p>`}
              ${lead && html`<p class="lead">${lead}</p>`}${notesOnEverySheet}
            </div>
            ${offersCsv && downloads(visit)}
          </div>
          <div class="content">${notesOf(visit, page)}${visit.names.haveFailed && namesFailed}${body}<!-- more --></div>
        </main>
      </body>
    </html>`;
  return String(markup).split(SEAM) as [string, string];
}
