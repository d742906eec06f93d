import { setTimeout as sleep } from "node:timers/promises";
import {
  ADVICE,
  type Csv,
  findUnfinished,
  groupBy,
  ignore,
  NOT_CHECKED,
  openStore,
  parseChecks,
  PROBLEM_TITLES,
  Turns,
  verify,
  type VerifyReport,
  verifyUndefined,
} from "../../internal.js";
import type { Page } from "../parts/frame.js";
import { facts, type Html, html, text } from "../parts/html.js";
import { tableCsv } from "../parts/table.js";
import type { Visit } from "../visit.js";

const TICK_MS = 400;
const SHOWN_OF_A_KIND = 50;

/** An audit reads the whole book, so a process runs one at a time. */
const audits = new Turns();

function linkOf(visit: Visit, { journal, period }: VerifyReport["problems"][number]): Html | undefined {
  if (journal) return html`<a href="${visit.link("/entry", { id: String(journal) })}">Open it</a>`;
  const dates = period && visit.paramsFor({ from: period.from ?? undefined, to: period.through });
  return dates && html`<a href="${visit.link("/lines", dates)}">Open its lines</a>`;
}

function reportHtml(visit: Visit, { ok, journals, transactions, problems }: VerifyReport): Html {
  const kinds = [...groupBy(problems, ({ kind }) => kind).values()].map((all) => {
    const items = all
      .slice(0, SHOWN_OF_A_KIND)
      .map((problem) => html`<li>${text(problem.message)} ${linkOf(visit, problem)}</li>`);
    const rest = all.length > items.length && html`<li>And ${all.length - items.length} more, which the CSV has.</li>`;
    return html`<h2>${PROBLEM_TITLES[all[0]!.kind]}</h2>
      <p>${ADVICE[all[0]!.kind]}</p>
      <ul class="problems">
        ${items}${rest}
      </ul>`;
  });
  const counts = [
    ["Entries", journals],
    ["Lines", transactions],
    ["Problems", problems.length],
  ] as const;
  return html`<section class="outcome">
    <p class="notice ${ok && "good"}" role="status">
      ${ok ? "No problems found." : "Problems were found. Nothing was changed."}
    </p>
    ${facts(
      counts.map(([name, count]) => [name, count.toLocaleString("en")]),
      "figures",
    )}${kinds}
  </section>`;
}

export async function verifyPage(visit: Visit): Promise<Page> {
  await visit.open(["run"]);
  const lead =
    "Reads every entry and line, and checks that they agree, balance and match their seals. It changes nothing.";
  const scope = visit.scopeOf({ book: visit.book, where: [] });
  scope.noting(!visit.source.isDefined && NOT_CHECKED, "Custom fields are not checked against their types.");
  scope.noting(await visit.read(({ store }) => findUnfinished(store, visit.book.name)));
  if (visit.choice("run", ["1"]) === undefined)
    return {
      title: "Verify",
      scope,
      lead,
      body: html`<p><a class="button primary" href="${visit.here({ run: 1 })}">Verify this book</a></p>`,
    };

  const store = await openStore(visit.layout);
  let progress = { done: 0, total: 0 };
  let isLeft = false;
  const onProgress = (latest: typeof progress): void => {
    if (isLeft) throw new Error("The reader has left");
    progress = latest;
  };
  const audit = visit.source.isDefined ? verify : verifyUndefined;
  const run = (): Promise<VerifyReport> =>
    audits.take(() => {
      // The reader may have left while this audit waited for its turn.
      onProgress(progress);
      return audit(store, visit.book, parseChecks({ onProgress }));
    });
  const failed = (error: unknown): Html => {
    if (!isLeft) visit.callbacks.onError(error);
    return html`<section class="outcome">
      <p class="notice" role="alert">The audit could not be finished. Try again in a moment.</p>
    </section>`;
  };

  // Each bar is sent as it comes, and the style sheet shows the last alone.
  async function* stream(): AsyncGenerator<string> {
    const outcome = run().then((report) => reportHtml(visit, report), failed);
    try {
      for (let result: Html | undefined; ; result = await Promise.race([outcome, sleep(TICK_MS).then(ignore)])) {
        if (result) return yield String(result);
        const { done, total } = progress;
        yield String(
          html`<p class="progress">
            <progress aria-label="Lines read" max="${total || 1}" value="${done}"></progress>
            ${done.toLocaleString("en")} of ${total ? total.toLocaleString("en") : "all"} lines
          </p>`,
        );
      }
    } finally {
      isLeft = true;
    }
  }
  async function* csv(format: Csv): AsyncGenerator<string> {
    const rows = (await run()).problems.map(({ kind, message, journal }) => ({
      cells: [kind, String(journal ?? ""), message],
    }));
    yield* tableCsv(format, { columns: ["Kind", "Journal", "Message"], rows }, scope);
  }
  return { title: "Verify", scope, lead, body: html``, stream, csv };
}
