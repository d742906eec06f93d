import { spawn } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { connect, freshUri, move, open, ownServer, times } from "../support/ledger.js";
import { startPeer } from "../support/peer.js";
import { browse, cellsOf } from "../support/viewer.js";

const guarded = ownServer(1, true);

test("`view` shows an untouched Medici database to a read-only user, and only to whoever has its token", async (context) => {
  const uri = freshUri(guarded.uri.replace("//", "//root:root@"));
  const medici = await startPeer("medici", uri);
  const lines = [
    ["debit", "Assets:Cash", 0.1, { client: "a" }],
    ["credit", "Income", 0.1],
  ];
  const [first] = await times(120, () => medici.call("commit", "Main", { lines }));
  await medici.call("void", "Main", first._id);
  const { db } = await connect(uri);
  await db.client
    .db("admin")
    .command({ createUser: "reader", pwd: "hunter2", roles: [{ role: "read", db: db.databaseName }] });

  const child = spawn(process.execPath, ["dist/cli.js", "view", "--uri", uri.replace("root:root", "reader:hunter2")]);
  const exited = once(child, "exit");
  onTestFinished(() => void child.kill());
  const address = String((await once(child.stdout, "data"))[0]).trim();
  const { origin } = new URL(address);
  expect(address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]{32}$/);
  const [{ statusCode }] = await once(get(address, { headers: { host: "example.com" } }), "response");
  const statuses = await Promise.all([
    fetch(origin),
    fetch(`${origin}/?token=x`),
    fetch(address, { method: "POST" }),
    fetch(address),
  ]);
  expect([statusCode, ...statuses.map(({ status }) => status)]).toEqual([403, 401, 401, 405, 200]);

  const { page, trouble } = await browse(context, origin);
  await page.goto(address);
  await page.getByRole("link", { name: "Main" }).click();
  await page.waitForURL(/accounts/);
  expect((await cellsOf(page, "Accounts")).at(-1)).toEqual(["Income", "11.90"]);
  await page.goto(`${origin}/entries?book=Main&key=client&value=a`);
  expect(await page.locator(".badge").first().textContent()).toBe("Reversal");
  await page.goto(`${origin}/verify?book=Main&run=1`);
  expect([await page.getByText("No problems found.").count(), trouble]).toEqual([1, []]);
  child.kill("SIGINT");
  expect(await exited).toEqual([0, null]);
});

test("without the app's ledger, `view` shows a wallet's status, holds and currencies", async () => {
  const accounts = { "Wallets:*": { type: "liability", min: 0 }, Bank: { type: "asset" } };
  const { uri, book } = await open({ accounts, amounts: "string", currencies: { EUR: 2, USD: 2 } });
  for (const currency of ["EUR", "USD"]) await move(book, "50", { from: "Bank", to: "Wallets:1", currency }).commit();
  await move(book, "20", { from: "Wallets:1", to: "Bank", currency: "USD" }).hold();
  await book.setAccount("Wallets:1", { status: "frozen" });
  const child = spawn(process.execPath, ["dist/cli.js", "view", "--uri", uri]);
  onTestFinished(() => void child.kill());
  const address = String((await once(child.stdout, "data"))[0]).trim();
  const page = await (await fetch(address.replace("/?", "/statement?book=Main&account=Wallets:1&"))).text();
  const now = page
    .split('aria-label="Now"')[1]
    .split("</table>")[0]
    .replace(/(<[^>]*>|\s)+/g, " ");
  expect(now).toContain("EUR 50 0 50 Frozen USD 50 20 30 Frozen");
});
