// A relay on loopback that makes a server seem further away.
import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { pipeline, Transform } from "node:stream";

export interface Relay {
  /** The same database as `uri`, reached through the relay. */
  uriOf(uri: string): string;
  stop(): void;
}

/** Passes each chunk on after a delay. Timers of one length fire in order, so the chunks stay in order too. */
function delayed(delayMs: number): Transform {
  return new Transform({
    transform(chunk: Buffer, _, next) {
      setTimeout(() => this.push(chunk), delayMs);
      next();
    },
    flush: (done) => void setTimeout(done, delayMs),
  });
}

/** Starts a relay to `host:port`, which adds `delayMs` to each round trip. */
export async function startRelay(address: string, delayMs: number): Promise<Relay> {
  const { hostname, port } = new URL(`tcp://${address}`);
  const relay = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: hostname, port: Number(port), noDelay: true });
    pipeline(client, server, delayed(delayMs), client, () => undefined);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const own = `127.0.0.1:${(relay.address() as AddressInfo).port}`;
  // Without a direct connection, the driver would go on to the addresses that the members give for themselves.
  const uriOf = (uri: string): string =>
    `${uri.replace(/(?<=\/\/([^@/]*@)?)[^@/]+(?=\/)/, own)}${uri.includes("?") ? "&" : "?"}directConnection=true`;
  return { uriOf, stop: () => void relay.close() };
}
