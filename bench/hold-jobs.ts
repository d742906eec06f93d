// Books with many holds.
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

/** A page of one wallet's open holds, and one of its captured ones, in a book that has `closed` captured holds. */
export async function holdPages(uri: string, closed: number): Promise<Record<"open" | "captured", number>> {
  const { book, db } = await open("ours", uri, { limited: true });
  const account = wallet(0);
  await book.capture((await move(book, HOT, account, 1).hold())._id);
  const holds = db.collection("medici_holds");
  const { _id, lines, ...captured } = (await holds.findOne())!;
  // The wallet has fifty of them, however many there are.
  const copyOf = (index: number): object => ({
    ...captured,
    lines: [lines[0], { ...lines[1], accounts: wallet(index % (closed / 50)) }],
  });
  for (let from = 0; from < closed; from += 1000)
    await holds.insertMany(Array.from({ length: 1000 }, (_, index) => copyOf(from + index)));
  await closedLoop(
    20,
    (index) => index < 20,
    () => move(book, HOT, account, 1).hold(),
  );
  const page = (status: "open" | "captured"): Promise<number> =>
    median(
      100,
      () => book.holds({ account }, { status, limit: 20 }),
      ({ results }) => check(status, { rows: results.length }, { rows: 20 }),
    );
  return { open: await page("open"), captured: await page("captured") };
}
