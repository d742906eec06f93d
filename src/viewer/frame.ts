// What surrounds every page.
import { type Html, html, text } from "./html.js";
import type { Visit } from "./visit.js";

export interface Page {
  title: string;
  /** A sentence under the title, on how to read the figures. */
  lead?: unknown;
  body: Html;
  /** More of the body, which is sent as it comes. */
  stream?: () => AsyncIterable<string>;
  csv?: () => AsyncIterable<string> | Iterable<string>;
}

export const ICON =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="7" fill="#1d5fd1"/><path d="M7 10h18M16 10v15M8 16h4M20 20h4" stroke="#fff" stroke-width="2.6" stroke-linecap="round"/></svg>';

/** Escaping keeps this out of any value. */
const SEAM = "<!-- more -->";

function sections(visit: Visit): Html {
  const hasChart = visit.layout.chart !== undefined;
  const current = { "/statement": "/accounts", "/entry": "/entries" }[visit.path] ?? visit.path;
  const all = {
    "/accounts": "Accounts",
    "/entries": "Entries",
    "/trial-balance": "Trial balance",
    ...(hasChart && { "/balance-sheet": "Balance sheet", "/income-statement": "Income statement" }),
    "/closings": "Closings",
    "/verify": "Verify",
  };
  const links = Object.entries(all).map(
    ([path, label]) =>
      html`<a href="${visit.link(path)}" aria-current="${path === current ? "page" : "false"}">${label}</a>`,
  );
  return html`<nav aria-label="Sections">${links}</nav>`;
}

/** A page's markup, in two parts that its stream goes between. */
export function framed(visit: Visit, { title, lead, body, csv }: Page): [string, string] {
  const { base, bookName } = visit;
  const download =
    csv &&
    html`<a class="button" href="${visit.here({ format: "csv", after: null, page: null })}" download>Download CSV</a>`;
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>${title}${bookName !== undefined && ` · ${bookName}`} · typed-ledger</title>
        <link rel="stylesheet" href="${base}/style.css" />
        <link rel="icon" href="${base}/icon.svg" />
      </head>
      <body>
        <a class="skip" href="#main">Skip to the content</a>
        <header>
          <div class="brand">
            <a href="${base}/"><img src="${base}/icon.svg" alt="" width="22" height="22" />Books</a
            >${bookName !== undefined && html`<strong>${text(bookName)}</strong>`}
          </div>
          ${bookName !== undefined && sections(visit)}
        </header>
        <main id="main" tabindex="-1">
          <div class="heading">
            <div>
              <h1>${text(title)}</h1>
              ${lead && html`<p class="lead">${lead}</p>`}
            </div>
            ${download}
          </div>
          ${body}<!-- more -->
        </main>
      </body>
    </html>`;
  return String(page).split(SEAM) as [string, string];
}
