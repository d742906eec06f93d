// The form that sets a page's filters. It is a plain GET form, so every filter ends up in the address.
import type { PeriodLength } from "../../internal.js";
import type { Dates, Mistake, Params, Visit } from "../visit.js";
import { type Html, html, tabs, text } from "./html.js";
import { FIRST_PAGE } from "./pager.js";

export type Options = readonly (readonly [value: string, label: string])[];

export interface Control {
  name: string;
  label: string;
  options?: Options;
  type?: "date" | "wide";
  hint?: string;
  /** What is in force while the address has no value. */
  fallback?: string | undefined;
}

/** Controls that are folded away until one of them is in use. */
export interface Folded {
  title: string;
  controls: readonly Control[];
}

export const DATES: Control[] = [
  { name: "from", label: "From", type: "date" },
  { name: "to", label: "To", type: "date" },
];

export const ACCOUNT: Control = { name: "account", label: "Account", type: "wide" };

export function depthControl(fallback: string): Control {
  const depths = ["1", "2", "3", "4", "5"].map((each) => [each, each] as const);
  return { name: "depth", label: "Depth", options: [["", fallback], ...depths] };
}

/** The lengths of period that the ledger has, with their labels. */
export function lengthsOf({ layout }: Visit): [PeriodLength, string][] {
  const usual = { day: "Day", week: "Week", month: "Month", quarter: "Quarter", year: "Year" };
  const fiscal = layout.calendar.fiscalYearStart && { fiscalQuarter: "Fiscal quarter", fiscalYear: "Fiscal year" };
  return Object.entries({ ...usual, ...fiscal }) as [PeriodLength, string][];
}

export function hiddenInputs(params: Params): Html {
  const given = Object.entries(params).filter(([, value]) => value !== undefined && value !== null);
  return html`${given.map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`)}`;
}

function input(
  visit: Visit,
  { name, label, options, type, hint, fallback }: Control,
  mistake: Mistake | undefined,
): Html {
  const isWrong = mistake?.field === name;
  const marked = isWrong && html`aria-invalid="true" aria-describedby="mistake" autofocus`;
  const given = visit.params.getAll(name);
  return html`${(given.length > 0 ? given : [fallback ?? ""]).map((value) => {
    const choices =
      options && (options.some(([each]) => each === value) ? options : [...options, [value, value] as const]);
    // A month or a quarter in the address is more than a date input can hold.
    const kind = type === "date" && /^(\d{4}-\d\d-\d\d)?$/.test(value) ? "date" : "text";
    const field = choices
      ? html`<select name="${name}" ${marked}>
          ${choices.map(([each, title]) => html`<option value="${each}" ${each === value && "selected"}>${title}</option>`)}
        </select>`
      : html`<input
          type="${kind}"
          name="${name}"
          value="${value}"
          placeholder="${hint}"
          autocomplete="off"
          ${marked}
        />`;
    return html`<label class="${type}"><span>${label}</span>${field}</label>`;
  })}${isWrong && html`<p id="mistake" class="mistake" role="alert">${text(mistake.message)}</p>`}`;
}

/** Links to this page for the current and the previous month and year. */
function presets(visit: Visit, kept: Params): Html {
  const { calendar } = visit.layout;
  const lengths = lengthsOf(visit).filter(([length]) => ["month", "year", "fiscalYear"].includes(length));
  const periods = lengths.flatMap(([length, label]): [string, Dates][] => {
    const current = calendar.periodAt(new Date(), length);
    return [
      [`This ${label.toLowerCase()}`, current],
      [`Last ${label.toLowerCase()}`, calendar.periodAt(new Date(current.from.getTime() - 1), length)],
    ];
  });
  const all: [string, Dates][] = [["All dates", {}], ...periods];
  const links = all.map(([title, dates]) => {
    const params = visit.paramsFor(dates);
    const isCurrent = params.from === visit.period.from && params.to === visit.period.to;
    return { title, href: visit.here({ ...FIRST_PAGE, ...kept, ...params }), isCurrent };
  });
  return tabs("Periods", links);
}

/** Says which filters are in use, for a print or a file, which have no form. Their dates are in the page's scope. */
function inUse({ params }: Visit, controls: readonly Control[]): string {
  const shown = ({ name, options }: Control): string[] =>
    params.getAll(name).map((given) => options?.find(([value]) => value === given)?.[1] ?? given);
  return controls
    .filter(({ name, type }) => type !== "date" && name !== "order" && params.has(name))
    .map((control) => `${control.label}: ${shown(control).join(", ")}`)
    .join("; ");
}

/** Makes the page's form, and notes it in the visit. It keeps the page's other parameters, such as a report's link has. */
export function form(visit: Visit, given: readonly (Control | undefined | false)[], folded?: Folded): Html {
  const controls = given.filter((control) => control !== undefined && control !== false);
  const more = folded?.controls ?? [];
  const fields = [...controls, ...more].map(({ name }) => name);
  const hasDates = controls.includes(DATES[0]!);
  const isFilter = (name: string): boolean =>
    visit.isTaken(name) && name !== "book" && !(name in FIRST_PAGE) && (hasDates || !(name in visit.period));
  const filters = [...visit.params].filter(([name]) => isFilter(name));
  const hidden = Object.fromEntries(filters.filter(([name]) => !fields.includes(name)));
  const cleared = visit.link(visit.path, hasDates ? { from: null, to: null } : {});
  const mayClear = filters.length > 0 && visit.path !== "/statement";
  // Other dates must not change the order, whose default depends on them.
  const order = visit.params.get("order") ?? controls.find(({ name }) => name === "order")?.fallback;
  const used = inUse(visit, [...controls, ...more]);
  const formHtml = (mistake?: Mistake): Html => {
    const isOpen = more.some(({ name }) => visit.params.has(name) || mistake?.field === name);
    const details = html`<details ${isOpen && "open"}>
      <summary>${folded?.title}</summary>
      <div>${more.map((control) => input(visit, control, mistake))}</div>
    </details>`;
    return html`${hasDates && presets(visit, { order })}${used && html`<p class="on-paper">${text(used)}</p>`}
      <form class="filters" method="get" action="${visit.base + visit.path}" aria-label="Filters">
        ${hiddenInputs({ book: visit.bookName, ...(!hasDates && visit.period), ...hidden })}
        ${controls.map((control) => input(visit, control, mistake))} ${more.length > 0 && details}
        <span class="actions"><button>Apply</button>${mayClear && html`<a href="${cleared}">Clear</a>`}</span>
      </form>`;
  };
  visit.form = { fields, used, html: formHtml };
  return formHtml();
}
