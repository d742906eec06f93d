import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import axe from "axe-core";
import { parse } from "csv-parse/sync";
import { chromium } from "playwright-core";
import { fetchViewer } from "typed-ledger/viewer";
import { expect, onTestFinished } from "vitest";

/** Serves a request handler until the test ends, and resolves to its origin. */
export async function serve(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

export async function csvAt(address) {
  return parse(await (await fetch(`${address}&format=csv`)).text(), { bom: true, columns: true });
}

/** A real Chromium, or a skipped test. `trouble` collects the console's errors, and requests to other origins. */
export async function browse({ skip }, origin, options = {}) {
  const executablePath = process.env.CHROMIUM ?? "/usr/bin/chromium";
  skip(!existsSync(executablePath), "Chromium is not installed; install it, or set CHROMIUM to its path");
  const browser = await chromium.launch({ executablePath });
  onTestFinished(() => browser.close());
  const page = await browser.newPage(options);
  const trouble = [];
  page.on("console", (message) => message.type() === "error" && trouble.push(message.text()));
  page.on("dialog", (dialog) => (trouble.push("A dialog opened"), dialog.dismiss()));
  page.on("request", (request) => request.url().startsWith(origin) || trouble.push(request.url()));
  return { page, trouble };
}

/** The text of each cell of a table on the page, by its caption. */
export function cellsOf(page, caption) {
  return page
    .locator(`[aria-label="${caption}"] tbody tr`)
    .evaluateAll((rows) =>
      rows.map((row) => [...row.cells].map((cell) => cell.textContent.replace(/\s+/g, " ").trim())),
    );
}

function textOf(markup) {
  const entities = { amp: "&", lt: "<", gt: ">", quot: '"', "#39": "'" };
  const bare = markup.replace(/<\/div>/g, " ").replace(/<[^>]*>/g, "");
  return bare
    .replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => entities[name])
    .replace(/\s+/g, " ")
    .trim();
}

/** Reads a viewer's pages without a browser. A page has its `status`, its `text`, and its tables by caption. */
export function reader(ledger, options = {}) {
  const handler = fetchViewer(ledger, { authorize: () => true, basePath: "/", ...options });
  return async (path, init) => {
    const response = await handler(new Request(`http://localhost${path}`, init));
    const markup = await response.text();
    const gridOf = (caption) => {
      const table = markup.split(`role="region" aria-label="${caption}"`)[1]?.split("</table>")[0] ?? "";
      return table
        .split("<tr")
        .slice(1)
        .map((row) => [...row.matchAll(/<t[dh]\b[^>]*>([^]*?)<\/t[dh]>/g)].map(([, cell]) => cell));
    };
    const hrefOf = (cell) => /href="([^"]*)"/.exec(cell)?.[1].replaceAll("&amp;", "&");
    const anchors = [...markup.matchAll(/<a [^>]*>[^]*?<\/a\s*>/g)].map(([anchor]) => anchor);
    return {
      status: response.status,
      headers: response.headers,
      markup,
      text: textOf(markup.split(/<main[^>]*>/)[1] ?? markup),
      columns: (caption) => gridOf(caption)[0]?.map(textOf),
      rows: (caption) =>
        gridOf(caption)
          .slice(1)
          .map((cells) => cells.map(textOf)),
      /** The first link of each cell. */
      links: (caption) =>
        gridOf(caption)
          .slice(1)
          .map((cells) => cells.map(hrefOf)),
      /** The figures that stand above the page, as pairs of a title and its text. */
      figures: () =>
        [...markup.matchAll(/<dl class="[^"]*figures[^]*?<\/dl>/g)].flatMap(([list]) =>
          [...list.matchAll(/<dt[^]*?<\/dt>|<dd[^]*?<\/dd>/g)]
            .map(([each]) => textOf(each))
            .flatMap((each, index, all) => (index % 2 ? [] : [[each, all[index + 1]]])),
        ),
      link: (label) => hrefOf(anchors.find((anchor) => textOf(anchor) === label) ?? ""),
      csv: (delimiter = ",") => parse(markup, { bom: true, columns: true, delimiter }),
    };
  };
}

const centsOf = (text) => Math.round(100 * String(text).split(" ")[0].replaceAll(",", ""));

/**
 * Follows each linked figure of a report, and expects it above the lines. Unless it is converted, the lines must also
 * add up to it. Resolves to how many figures there were.
 */
export async function followFigures(get, path, caption) {
  const report = await get(path);
  const links = report.links(caption);
  const figures = report
    .rows(caption)
    .flatMap((cells, row) => cells.map((cell, column) => [cell, links[row][column]]))
    .filter(([cell, href]) => href && /^-?[\d,]+\.\d\d$/.test(cell));
  for (const [cell, href] of figures) {
    expect(centsOf((await get(href)).figures()[0]?.[1]), href).toBe(centsOf(cell));
    if (href.includes("value=")) continue;
    const lines = (await get(`${href}&format=csv`)).csv();
    const sum = (side) => lines.reduce((cents, line) => cents + centsOf(line[side]), 0);
    expect(Math.abs(sum("Credit") - sum("Debit")), href).toBe(Math.abs(centsOf(cell)));
  }
  return figures.length;
}

/** Opens a page, and expects that axe finds no fault in it and that it needs no scrolling sideways. */
export async function checkAccessible(page, address) {
  expect((await page.goto(address)).status(), address).toBe(200);
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate("axe.run({ preload: false })");
  expect(
    violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
    address,
  ).toEqual([]);
  expect(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), address).toBe(true);
  // Only a report with a column for each period may scroll by itself.
  const cutOff = await page
    .locator(".table:not(.report .table)")
    .evaluateAll((tables) =>
      tables.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.ariaLabel),
    );
  expect(cutOff, address).toEqual([]);
}
