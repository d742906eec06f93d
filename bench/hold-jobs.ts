// A wallet with many open holds.
import { open } from "./libraries.js";
import { closedLoop, median } from "./timing.js";
import { check, HOT, move, wallet } from "./workload.js";

const FUNDS = 1e6;

/** A commit and `available` on a wallet with `count` open holds. */
export async function holds(uri: string, count: number): Promise<{ commit: number; available: number }> {
  const { book } = await open("ours", uri, { limited: true });
  const account = wallet(0);
  const spend = () => move(book, account, HOT, 1);
  await move(book, HOT, account, FUNDS).commit();
  await closedLoop(
    200,
    (index) => index < count,
    // Amounts differ, and are no whole numbers. Each pair adds up to 2.
    (index) => move(book, account, HOT, (100 + (index % 2 ? -1 : 1) * ((index >> 1) % 100)) / 100).hold(),
  );
  let posted = FUNDS;
  const commit = () =>
    median(
      40,
      () => spend().commit(),
      () => posted--,
    );
  await commit();
  return {
    commit: await commit(),
    available: await median(
      40,
      () => book.available({ account }),
      (answer) => check("available", answer, { posted, held: count }),
    ),
  };
}
