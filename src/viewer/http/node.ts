// The viewer as a request handler for `node:http`, and so for Express and Fastify.
import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { InvalidInputError } from "../../internal.js";
import type { Mounted } from "../options.js";
import { parseAddress } from "./address.js";
import { answer } from "./answer.js";
import type { Reply } from "./reply.js";

const WRONG_ARGUMENTS =
  "viewer() takes Node's own request and response. In Fastify, call reply.hijack() and pass request.raw and reply.raw. For a Request, use fetchViewer()";

/** Sends a reply at the reader's pace, and stops making it once the reader has gone. */
export async function send(response: ServerResponse, { status, headers, text, more }: Reply): Promise<void> {
  try {
    response.writeHead(status, headers);
    if (!more) return void response.end(text);
    const gone = new AbortController();
    response.once("close", () => gone.abort());
    response.write(text);
    for await (const piece of more) {
      if (response.destroyed) return;
      if (!response.write(piece)) await once(response, "drain", { signal: gone.signal });
    }
    response.end();
  } finally {
    await more?.return(undefined);
  }
}

export function nodeHandler(mounted: Mounted): (request: IncomingMessage, response: ServerResponse) => void {
  return (request: IncomingMessage & { baseUrl?: string }, response) => {
    if (typeof response?.writeHead !== "function")
      throw new InvalidInputError("response", response?.constructor?.name, WRONG_ARGUMENTS);
    const address = parseAddress(request.url ?? "/", mounted.basePath, request.baseUrl);
    const callbacks = mounted.callbacksFor(request);
    answer(mounted.source, callbacks, request.method ?? "GET", address)
      .then(async (reply) => {
        // The app may have answered already, as a guard or a timeout does.
        if (response.headersSent) await reply.more?.return(undefined);
        else await send(response, reply);
      })
      // Half a file must not pass for a whole one.
      .catch(() => response.destroy());
  };
}
