// A wallet with a cap, and a long history.
import { open } from "./libraries.js";
import { closedLoop, median } from "./timing.js";
import { check, HOT, move, wallet } from "./workload.js";

const FUNDS = 1e7;
const DAY_MS = 86_400_000;

export interface Card {
  /** Whether the wallet has a cap for a day. */
  capped: boolean;
  /** How many payments it has made today, and how many in the three years before. */
  today: number;
  earlier: number;
}

/** A payment from the wallet, and the newest page of its statement. */
export async function card(uri: string, { capped, today, earlier }: Card): Promise<{ commit: number; page: number }> {
  const { book, caughtUp } = await open("ours", uri, { limited: true, ...(capped && { caps: { day: FUNDS } }) });
  const account = wallet(0);
  const extras = { channel: "web" };
  const pay = (date?: Date) => book.entry("Payment", date).debit(account, 1, extras).credit(HOT, 1, extras);
  await move(book, HOT, account, FUNDS).commit();
  const dateOf = (index: number): Date => new Date(Date.now() - DAY_MS * (2 + (1095 * index) / earlier));
  await closedLoop(
    500,
    (index) => index < earlier + today,
    (index) => (index < earlier ? pay(dateOf(index)).commit({ ignoreLimits: true }) : pay().commit()),
  );
  const other = () => move(book, HOT, wallet(1), 1).commit();
  await caughtUp();
  let paid = earlier + today;
  const commit = () =>
    median(
      30,
      () => pay().commit(),
      () => paid++,
    );
  const page = () =>
    median(
      60,
      () => book.statement({ account }, { order: "desc", limit: 20 }),
      ({ closing }) => check("statement", { closing }, { closing: FUNDS - paid }),
    );
  await commit();
  const committed = await commit();
  // The newest lines of the book are another wallet's.
  await closedLoop(500, (index) => index < earlier / 10, other);
  await caughtUp();
  await page();
  return { commit: committed, page: await page() };
}
