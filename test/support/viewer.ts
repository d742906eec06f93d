import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { parse } from "csv-parse/sync";
import { chromium } from "playwright-core";
import { onTestFinished } from "vitest";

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
