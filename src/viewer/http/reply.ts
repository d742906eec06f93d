// A response, whatever server sends it. Its headers keep a browser from loading or running anything else.
const HEADERS = {
  "Content-Security-Policy":
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "no-referrer",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Cache-Control": "no-store",
};

export interface Reply {
  status: number;
  headers: Record<string, string>;
  /** The body, or its start. */
  text: string;
  /** The rest of the body, which is made as it is sent. Whoever does not read it to its end must call `return`. */
  more?: AsyncGenerator<string> | undefined;
}

export function reply(status: number, type: string, text: string, headers: Record<string, string> = {}): Reply {
  return { status, headers: { ...HEADERS, "Content-Type": `${type}; charset=utf-8`, ...headers }, text };
}

/** For a caller who may not see the viewer's pages at all. */
export function refusal(status: number, message: string, headers?: Record<string, string>): Reply {
  return reply(status, "text/plain", `${message}\n`, headers);
}
