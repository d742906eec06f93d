// The form that sets a page's filters. It is a plain GET form, so every filter ends up in the address.
import { type Html, html } from "./html.js";
import type { Visit } from "./visit.js";

export interface Control {
  name: string;
  label: string;
  /** Values with their labels. The first stands for no value. */
  options?: readonly (readonly [string, string])[];
  type?: "date" | "wide";
  hint?: string;
  /** What is in force while the address has no value. */
  fallback?: string | undefined;
}

export const DATES: Control[] = [
  { name: "from", label: "From", type: "date" },
  { name: "to", label: "To", type: "date" },
];

export const ACCOUNT: Control = { name: "account", label: "Account", type: "wide" };

export function depthControl(fallback: string): Control {
  return {
    name: "depth",
    label: "Depth",
    options: [["", fallback], ...["1", "2", "3", "4", "5"].map((each) => [each, each] as const)],
  };
}

function input(visit: Visit, { name, label, options, type, hint, fallback }: Control): Html {
  const given = visit.params.getAll(name);
  return html`${(given.length > 0 ? given : [fallback ?? ""]).map((value) => {
    const choices =
      options && (options.some(([each]) => each === value) ? options : [...options, [value, value] as const]);
    // A month or a quarter in the address is more than a date input can hold.
    const kind = type === "date" && /^(\d{4}-\d\d-\d\d)?$/.test(value) ? "date" : "text";
    const field = choices
      ? html`<select name="${name}">
          ${choices.map(([each, title]) => html`<option value="${each}" ${each === value && "selected"}>${title}</option>`)}
        </select>`
      : html`<input type="${kind}" name="${name}" value="${value}" placeholder="${hint}" autocomplete="off" />`;
    return html`<label class="${type}"><span>${label}</span>${field}</label>`;
  })}`;
}

/** `more` are folded away until one of them is in use. */
export function form(visit: Visit, controls: readonly (Control | undefined)[], more: readonly Control[] = []): Html {
  const isOpen = more.some(({ name }) => visit.params.has(name));
  const isFiltered = [...controls, ...more].some((control) => control && visit.params.has(control.name));
  return html`<form class="filters" method="get" action="${visit.base + visit.path}" aria-label="Filters">
    <input type="hidden" name="book" value="${visit.bookName}" />
    ${controls.map((control) => control && input(visit, control))}
    ${
      more.length > 0 &&
      html`<details ${isOpen && "open"}>
        <summary>Fields</summary>
        <div>${more.map((control) => input(visit, control))}</div>
      </details>`
    }
    <span class="actions"
      ><button>Apply</button
      >${isFiltered && visit.path !== "/statement" && html`<a href="${visit.link(visit.path)}">Clear</a>`}</span
    >
  </form>`;
}

/** The currency that a page is in, out of those that it has lines in, and the control to choose another. */
export function chooseCurrency(visit: Visit, found: readonly string[]): [string, Control | undefined] {
  const known = new Set([...found, ...(visit.layout.money.currencies?.keys() ?? [])]);
  // An empty value would not reach the address.
  const spelt = (currency: string): string => currency || "none";
  const chosen = visit.choice("currency", [...known].map(spelt));
  const currency = chosen === undefined ? (found[0] ?? "") : known.has(chosen) ? chosen : "";
  const options = [...known].map((each) => [spelt(each), each || "No currency"] as const);
  return [
    currency,
    known.size > 1 ? { name: "currency", label: "Currency", options, fallback: spelt(currency) } : undefined,
  ];
}
