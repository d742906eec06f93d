// The viewer as a handler from a `Request` to a `Response`.
import { InvalidInputError } from "../../internal.js";
import type { Mounted } from "../options.js";
import { parseAddress } from "./address.js";
import { answer } from "./answer.js";

const WRONG_ARGUMENT = "fetchViewer() takes a Request, such as Hono's c.req.raw. For Node's own request, use viewer()";

function streamOf(first: string, more: AsyncGenerator<string>): ReadableStream<Uint8Array> {
  const encoder = new TextEncoder();
  return new ReadableStream({
    start: (stream) => stream.enqueue(encoder.encode(first)),
    async pull(stream) {
      const { done, value } = await more.next();
      if (done) stream.close();
      else stream.enqueue(encoder.encode(value));
    },
    cancel: async () => void (await more.return(undefined)),
  });
}

export function fetchHandler(mounted: Mounted): (request: Request) => Promise<Response> {
  return async (request) => {
    if (typeof request?.headers?.get !== "function" || !URL.canParse(request.url))
      throw new InvalidInputError("request", request?.constructor?.name, WRONG_ARGUMENT);
    const { pathname, search } = new URL(request.url);
    const address = parseAddress(pathname + search, mounted.basePath);
    const { status, headers, text, more } = await answer(
      mounted.source,
      mounted.callbacksFor(request),
      request.method,
      address,
    );
    const body = request.method === "HEAD" ? null : more ? streamOf(text, more) : text;
    return new Response(body, { status, headers });
  };
}
