// The holds of one status, newest first.
import { type Csv, HOLD_STATUSES, holdPage, type HoldPage, openStore, plainView } from "../../internal.js";
import { ACCOUNT, form } from "../parts/controls.js";
import type { Page } from "../parts/frame.js";
import { AS_CAPTURED, holdTable } from "../parts/hold-list.js";
import { empty, html, tabs } from "../parts/html.js";
import { FIRST_PAGE, turnAsked, turnPager } from "../parts/pager.js";
import { tableCsv, tableHtml } from "../parts/table.js";
import type { Visit } from "../visit.js";

const HOLDS_AT_ONCE = { onAPage: 100, forAFile: 1_000 };

export async function holdsPage(visit: Visit): Promise<Page> {
  await visit.open(["account", "status", "after", "newer"]);
  const filters = form(visit, [ACCOUNT]);
  const status = visit.choice("status", HOLD_STATUSES) ?? "open";
  // A hold from before the period still sets money aside, so the period is only carried on.
  const selection = { ...visit.selection(), from: undefined, to: undefined };
  const scope = visit
    .scopeOf(selection)
    .noting(visit.wantsCsv && `Only ${status} holds. ${AS_CAPTURED}`, selection.accounts && visit.signNote);
  const store = await openStore(visit.layout);
  if (store.topology === "standalone")
    return { title: "Holds", scope, body: empty("Holds need a replica set, and this server is standalone.") };

  async function* file(csv: Csv): AsyncGenerator<string> {
    let after: string | null = null;
    do {
      const page: HoldPage = await holdPage(plainView(store, {}), selection, {
        status,
        order: "desc",
        after,
        limit: HOLDS_AT_ONCE.forAFile,
      });
      const [heading, ...rows] = tableCsv(
        csv,
        await holdTable(visit, "Holds", page.holds, page.now, selection.accounts?.[0]),
        scope,
      );
      yield (after === null ? heading : "") + rows.join("");
      after = page.next;
    } while (after !== null);
  }
  const { order, cursor: after } = turnAsked(visit);
  const page = await visit.read((view) =>
    holdPage(view, selection, { status, order, after, limit: HOLDS_AT_ONCE.onAPage }),
  );
  const { now, next, previous } = page;
  const holds = order === "asc" ? page.holds.toReversed() : page.holds;
  const statuses = HOLD_STATUSES.map((each) => ({
    title: each[0]!.toUpperCase() + each.slice(1),
    href: visit.here({ ...FIRST_PAGE, status: each }),
    isCurrent: each === status,
  }));
  const table =
    holds.length > 0
      ? tableHtml(await holdTable(visit, "Holds", holds, now, selection.accounts?.[0]))
      : empty(`No ${after ? "more " : ""}${status} holds match.`);
  const links = turnPager(visit, next, previous);
  return {
    title: "Holds",
    scope,
    lead: `An open hold sets money aside until it is captured, is released or expires. The newest come first. ${AS_CAPTURED}`,
    body: html`${tabs("Status", statuses)}${filters}${table}${links}`,
    csv: file,
  };
}
