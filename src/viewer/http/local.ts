// Serves the viewer to this machine's own user. Other users of the machine, and web pages that try their luck at
// 127.0.0.1, lack the token.
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { ignore } from "../../internal.js";
import type { Callbacks, Source } from "../source.js";
import { nodeHandler, send } from "./node.js";
import { refusal } from "./reply.js";

function isSame(a: string, b: string): boolean {
  const [left, right] = [a, b].map((text) => createHash("sha256").update(text).digest());
  return timingSafeEqual(left!, right!);
}

export async function serveLocally(
  source: Source,
  books: readonly string[] | undefined,
  wanted: number,
): Promise<{ address: string; close(): Promise<void> }> {
  const token = randomBytes(24).toString("base64url");
  const callbacks: Callbacks = { authorize: () => true, books: books && (() => books), onError: ignore };
  const handler = nodeHandler({ source, basePath: "", callbacksFor: () => callbacks });
  const server = createServer().listen(wanted, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  // Cookies are shared between ports.
  const cookie = `typed-ledger-${port}=${token}`;

  server.on("request", (request, response) => {
    if (![`127.0.0.1:${port}`, `localhost:${port}`].includes(request.headers.host ?? ""))
      return void send(response, refusal(403, "This viewer answers only at the address that it printed."));
    if (request.method !== "GET" && request.method !== "HEAD") return handler(request, response);
    const given = new URLSearchParams(request.url?.split("?")[1]).get("token");
    if (given !== null && isSame(given, token))
      response.setHeader("Set-Cookie", `${cookie}; Path=/; HttpOnly; SameSite=Strict`);
    else if (!request.headers.cookie?.split(/;\s*/).some((each) => isSame(each, cookie)))
      return void send(response, refusal(401, "Open the whole address that the command printed, with its token."));
    handler(request, response);
  });
  const close = async (): Promise<void> => {
    server.close().closeAllConnections();
    await once(server, "close");
  };
  return { address: `http://127.0.0.1:${port}/?token=${token}`, close };
}
