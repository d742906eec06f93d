// Everything that goes out, with the headers that keep a browser from loading or running anything else.
import { once } from "node:events";
import type { ServerResponse } from "node:http";

const HEADERS = {
  "Content-Security-Policy":
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "no-referrer",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Cache-Control": "no-store",
};

export function begin(
  response: ServerResponse,
  status: number,
  type: string,
  more: Record<string, string> = {},
): ServerResponse {
  return response.writeHead(status, { ...HEADERS, "Content-Type": `${type}; charset=utf-8`, ...more });
}

/** For a caller who may not see the viewer's pages at all. */
export function refuse(response: ServerResponse, status: number, message: string, more?: Record<string, string>): void {
  begin(response, status, "text/plain", more).end(`${message}\n`);
}

/** Sends pieces as they come, at the reader's pace, and stops making them once the reader has gone. */
export async function pour(
  response: ServerResponse,
  first: string,
  rest: AsyncIterable<string> | Iterable<string>,
): Promise<void> {
  const gone = new AbortController();
  response.once("close", () => gone.abort());
  response.write(first);
  for await (const piece of rest) {
    if (response.destroyed) return;
    if (!response.write(piece)) await once(response, "drain", { signal: gone.signal });
  }
  response.end();
}
