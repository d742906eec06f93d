import { html as template } from "hono/html";
import type { HtmlEscapedString } from "hono/utils/html";

export type Html = HtmlEscapedString;

/** Markup in which every value is escaped, unless it is markup from here itself. No value may be a promise. */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  return template(strings, ...values) as Html;
}

/** Users' text, kept from reordering what stands around it. */
export function text(value: string): Html {
  return html`<bdi>${value}</bdi>`;
}

export function empty(message: string): Html {
  return html`<p class="empty">${message}</p>`;
}

/** Names with their values. */
export function facts(
  pairs: readonly (readonly [string, unknown] | false | undefined)[],
  kind: string = "facts",
): Html {
  const items = pairs.flatMap((pair) =>
    pair
      ? html`<div>
          <dt>${pair[0]}</dt>
          <dd>${pair[1]}</dd>
        </div>`
      : [],
  );
  return items.length > 0 ? html`<dl class="${kind}">${items}</dl>` : html``;
}

/** Links that choose between views of one page. */
export function tabs(label: string, links: readonly { title: string; href: string; isCurrent: boolean }[]): Html {
  const items = links.map(
    ({ title, href, isCurrent }) => html`<a href="${href}" aria-current="${String(isCurrent)}">${title}</a>`,
  );
  return html`<nav class="tabs" aria-label="${label}">${items}</nav>`;
}

/** A part of a page under a heading of its own. */
export function section(title: string, content: Html): Html {
  return html`<h2>${title}</h2>
    ${content}`;
}
