// The one style sheet. The theme follows the reader's system.
const LIGHT = `--page: #f6f7f9; --card: #fff; --ink: #1b2230; --soft: #566072; --line: #e2e5eb; --edge: #848d9e; --band: #f1f3f7;
  --accent: #1d5fd1; --on-accent: #fff; --bad: #b42318; --good: #16703c;
  --s0: #1d5fd1; --s1: #c2570c; --s2: #16805a; --s3: #8a3ffc; --s4: #be2a74; --s5: #667085;`;
const DARK = `--page: #0f131a; --card: #171c26; --ink: #e6e9ef; --soft: #a3adbd; --line: #29303d; --edge: #6b7689; --band: #1d2430;
  --accent: #82b1ff; --on-accent: #0f131a; --bad: #ff9b91; --good: #6fd49a;
  --s0: #82b1ff; --s1: #ffab66; --s2: #5fd3a5; --s3: #c3a1ff; --s4: #ff8fc4; --s5: #a3adbd;`;

const numbered = (count: number, rule: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => rule(index)).join("\n");

export const STYLE = `
:root { ${LIGHT} }
@media screen and (prefers-color-scheme: dark) { :root { ${DARK} } }
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.45 system-ui, "Segoe UI", Roboto, "Noto Sans", sans-serif; }
a { color: var(--accent); text-underline-offset: 2px; }
td a, header a, .button { text-decoration: none; }
td a:hover { text-decoration: underline; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
main:focus-visible { outline: none; }
code { font: 13px ui-monospace, Menlo, Consolas, monospace; }
.skip { position: absolute; left: 8px; top: -60px; padding: 8px 12px; background: var(--card); z-index: 2; }
.skip:focus { top: 8px; }

header { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 32px; padding: 0 max(16px, 50% - 584px); background: var(--card); border-bottom: 1px solid var(--line); }
.brand { display: flex; align-items: center; gap: 10px; min-height: 52px; min-width: 0; max-width: 100%; }
.brand a { display: flex; align-items: center; gap: 8px; color: var(--soft); flex: none; }
.brand strong { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; max-width: 280px; }
.brand strong::before { content: "/"; margin-right: 10px; color: var(--soft); font-weight: 400; }
.search { display: flex; align-items: center; gap: 8px; flex: 0 1 460px; min-width: 0; }
header nav { display: flex; flex-wrap: wrap; flex-basis: 100%; gap: 0 20px; }
header nav a { display: flex; align-items: center; padding: 10px 0 8px; color: var(--soft); border-bottom: 2px solid transparent; }
header nav a:hover { color: var(--ink); }
header nav [aria-current="page"] { color: var(--ink); font-weight: 600; border-color: var(--accent); }

main { max-width: 1200px; margin: 0 auto; padding: 24px 16px 64px; }
.heading { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: flex-start; gap: 8px 24px; margin-bottom: 18px; }
.heading > div:first-child { flex: 1 1 320px; min-width: 0; }
h1 { margin: 0; font-size: 24px; line-height: 1.25; overflow-wrap: anywhere; }
h2 { margin: 24px 0 10px; font-size: 16px; }
.content > h2:first-child { margin-top: 0; }
.subtitle { margin: 2px 0 0; font-size: 18px; font-weight: 600; overflow-wrap: anywhere; }
.lead, .scope { margin: 4px 0 0; color: var(--soft); overflow-wrap: anywhere; }
.reach { margin-top: 16px; }
.downloads { display: grid; gap: 4px; justify-items: center; font-size: 13px; }
.downloads .button { justify-self: stretch; text-align: center; font-size: 15px; }
.downloads a:not(.button) { padding-block: 3px; }
.tabs { display: flex; flex-wrap: wrap; gap: 6px; margin-bottom: 12px; font-size: 13px; }
.tabs a { padding: 3px 11px; border: 1px solid var(--line); border-radius: 14px; background: var(--card); color: var(--ink); text-decoration: none; }
.tabs [aria-current="true"] { border-color: var(--accent); color: var(--accent); font-weight: 600; }
.on-paper { display: none; }
.button, button { display: inline-block; padding: 7px 14px; border: 1px solid var(--edge); border-radius: 7px; background: var(--card); color: var(--ink); font: inherit; cursor: pointer; white-space: nowrap; }
.primary, button { background: var(--accent); border-color: var(--accent); color: var(--on-accent); font-weight: 600; }

.filters, .filters details div { display: flex; flex-wrap: wrap; align-items: flex-end; gap: 10px 12px; }
.filters { margin-bottom: 16px; }
.filters label { display: grid; grid-template-columns: minmax(0, 1fr); gap: 3px; flex: 0 1 132px; min-width: 0; }
.filters label.date { flex-basis: 156px; }
.filters label.wide { flex-basis: 230px; }
.filters label span { font-size: 13px; color: var(--soft); overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
input, select { width: 100%; height: 37px; padding: 0 9px; border: 1px solid var(--edge); border-radius: 7px; background: var(--card); color: inherit; font: inherit; }
::placeholder { color: var(--soft); }
.filters details { flex-basis: 100%; order: 1; }
.filters details div { margin-top: 8px; }
summary { width: fit-content; color: var(--accent); cursor: pointer; }
.mistake { flex: 1 1 200px; margin: 0 0 8px; color: var(--bad); overflow-wrap: anywhere; }
[aria-invalid] { border: 2px solid var(--bad); }
.actions { display: flex; align-items: center; gap: 12px; }

.table, .chart, .facts, .figures div, .empty, .notice { background: var(--card); border: 1px solid var(--line); border-radius: 10px; }
.table { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 7px 14px; text-align: left; vertical-align: top; overflow-wrap: anywhere; }
th { font-size: 13px; font-weight: 600; color: var(--soft); white-space: nowrap; padding-block: 10px; }
td { border-top: 1px solid var(--line); }
td:has(> bdi) { min-width: 5.5em; }
td:not(.number):has(a), td:has(.seal) { min-width: 11em; }
.number a { color: inherit; }
.table + .table { margin-top: 12px; }
.table + .chart, .pager + .chart, .empty + .chart { margin-top: 16px; }
.standing .table { width: fit-content; max-width: 100%; }
.standing td { font-size: 17px; font-weight: 600; white-space: nowrap; }
.number { width: 1%; text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
th.number { min-width: 7.5em; }
.stacked th.number { min-width: 0; }
.stacked:has(th:nth-child(8)) .time { display: block; }
.stacked:has(th:nth-child(8)) td:not(.number):has(a) { min-width: 8.5em; }
.time, .name { color: var(--soft); font-weight: 400; }
.name { display: inline-block; color: var(--ink); }
.date, .time { white-space: nowrap; font-variant-numeric: tabular-nums; }
td:first-child:has(.date), td:last-child:not(:first-child, .number, :has(a, code)) { width: 1%; white-space: nowrap; }
.negative { color: var(--bad); }
.group td { background: var(--band); font-weight: 600; }
.group .date { font-weight: 400; }
.total td { font-weight: 700; border-top: 1px solid var(--edge); padding-bottom: 16px; }
.muted td { border-top: 0; padding-block: 5px; }
${numbered(7, (depth) => `.indent-${depth} { display: block; padding-left: ${depth * 18}px; }`)}
.report td:first-child, .report th:first-child { position: sticky; left: 0; min-width: 15em; background: var(--card); box-shadow: 1px 0 var(--line); }
.report .group td:first-child { background: var(--band); }
.report th.number { min-width: 0; }
.more, .badge { padding: 1px 8px; border: 1px solid var(--edge); border-radius: 10px; font-size: 12px; font-weight: 400; color: var(--soft); white-space: nowrap; }
.tags { font-size: 13px; }
.tag { margin-right: 10px; }
.tag span { color: var(--soft); }
.pager { display: flex; justify-content: flex-end; align-items: center; gap: 10px; margin-top: 14px; color: var(--soft); }

dl { margin: 0 0 16px; }
dt { font-size: 13px; color: var(--soft); overflow-wrap: anywhere; }
dd { margin: 0; overflow-wrap: anywhere; }
.facts { display: grid; grid-template-columns: repeat(auto-fill, minmax(250px, 1fr)); gap: 12px 24px; padding: 14px; }
.figures { display: flex; flex-wrap: wrap; gap: 10px; }
.figures div { flex: 0 1 auto; min-width: 150px; padding: 10px 14px; }
.figures dd { font-size: 20px; font-weight: 600; font-variant-numeric: tabular-nums; }
.figures small { font-size: 13px; font-weight: 400; color: var(--soft); }

.chart { margin: 0 0 16px; padding: 12px 14px 6px; }
figcaption, figcaption ul { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 2px 16px; margin: 0; padding: 0; font-size: 13px; color: var(--soft); list-style: none; overflow-wrap: anywhere; }
figcaption ul { justify-content: flex-start; }
figcaption li::before { content: ""; display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 5px; background: var(--series); }
${numbered(6, (index) => `.series-${index} { --series: var(--s${index}); }`)}
svg { display: block; width: 100%; }
svg.narrow { display: none; }
svg text { font-size: 11px; fill: var(--soft); }
svg path { fill: none; stroke: var(--series); stroke-width: 2; stroke-linejoin: round; }
svg circle { fill: var(--series); }
.grid { stroke: var(--line); }
.axis { stroke: var(--edge); }

.empty { margin: 0; padding: 48px 16px; text-align: center; color: var(--soft); }
.notice { margin: 0 0 16px; padding: 14px 16px; border-left: 4px solid var(--bad); overflow-wrap: anywhere; }
.notice p { margin: 4px 0; }
.notes { border-left-color: var(--s1); }
.notes a { margin-left: 6px; }
.notice.good { border-left-color: var(--good); }
.problems { padding-left: 20px; overflow-wrap: anywhere; }
.progress:has(~ .progress, ~ .outcome) { display: none; }
progress { width: 100%; height: 14px; accent-color: var(--accent); }

@media screen and (max-width: 640px) {
  body { font-size: 14px; }
  header nav { gap: 0 12px; font-size: 13px; }
  header nav a { padding: 4px 0; }
  main { padding: 16px 10px 48px; }
  th, td { padding-inline: 8px; }
  th.number { min-width: 0; }
  td:not(.number):has(a), td:has(.seal) { min-width: 8.5em; }
  td:first-child:has(.time) { white-space: normal; }
  .search { flex-basis: 100%; margin-bottom: 4px; }
  .downloads { display: flex; align-items: center; gap: 12px; }
  .standing td { font-size: 14px; }
  .filters label, .filters label.date { flex: 1 1 140px; }
  .filters label.wide { flex-basis: 100%; }
  .figures div { flex: 1 1 140px; min-width: 0; }
  .report td:first-child, .report th:first-child { min-width: 11em; }
  svg.wide { display: none; }
  svg.narrow { display: block; }
  .stacked thead, .stacked td:empty { display: none; }
  .stacked table, .stacked tbody { display: block; }
  .stacked tr { display: flex; flex-wrap: wrap; gap: 2px 18px; padding: 8px 10px; }
  .stacked tr + tr { border-top: 1px solid var(--line); }
  .stacked .group { background: var(--band); }
  .table.stacked tr td:nth-child(n) { width: auto; min-width: 0; padding: 0; border: 0; text-align: left; white-space: normal; }
  .stacked td::before { content: attr(data-label); display: block; font-size: 12px; font-weight: 400; color: var(--soft); }
  .stacked td:is([data-label="Memo"], [data-label="Hold"], [data-label="Entry"]) { flex: 1 1 100%; order: -1; font-weight: 600; }
  .stacked td:first-child { flex-basis: 100%; order: -1; }
  .stacked td:is([data-label="Memo"], [data-label="Hold"], [data-label="Entry"])::before { content: none; }
  .stacked td[data-label="Balance"] { margin-left: auto; }
}
@media print {
  :root { color-scheme: light; }
  body { background: none; font-size: 11px; }
  header, .filters, .tabs a:not([aria-current="true"]), .tabs[aria-label="Periods"], .downloads, .button, .skip, .on-screen { display: none; }
  .on-paper { display: block; }
  .more::after { content: " are not listed"; }
  .on-paper table { margin-bottom: 20px; }
  /* The head of a table is repeated on every sheet. */
  main { display: table; table-layout: fixed; width: 100%; max-width: none; padding: 0; }
  .heading { display: table-header-group; break-inside: avoid; }
  .heading > div:first-child { padding-bottom: 12px; }
  .content { display: table-row-group; }
  h2 { break-after: avoid; }
  a { color: inherit; text-decoration: none; }
  .table { overflow: visible; border: 0; }
  th, td { padding: 3px 6px; }
  th, .tags { font-size: 10px; }
  th.number { min-width: 0; white-space: normal; overflow-wrap: normal; }
  .time { display: block; }
  tr, .chart { break-inside: avoid; }
  .report td:first-child, .report th:first-child { position: static; box-shadow: none; }
  .standing td { font-size: 12px; }
}
`;
