// What a test can see of the totals of the book named Main.
import { expect } from "vitest";
import { dropIfPresent, eventually, settled } from "./ledger.js";

export async function epochOf({ totals }) {
  return String((await totals.findOne({ _id: '["Main","counter"]' })).epoch);
}

/** How many documents the server examines for `work`, by its profiler. A cache hit shows as a low number. */
export async function documentsRead({ db }, work) {
  const profile = db.collection("system.profile");
  await dropIfPresent(profile);
  await db.command({ profile: 2 });
  await work().finally(() => db.command({ profile: 0 }));
  const commands = await profile.find({ docsExamined: { $exists: true } }).toArray();
  expect(commands.length).toBeGreaterThan(0);
  // A search for edits may run beside any read. It reads the server's history, and no lines.
  const isSearch = ({ command, originatingCommand = command }) => originatingCommand.pipeline?.[0]?.$changeStream;
  return commands.reduce((count, each) => count + (isSearch(each) ? 0 : each.docsExamined), 0);
}

/** Waits until the totals are valid again. */
export async function mended(ledger) {
  await eventually(async () => {
    await ledger.book.balance({});
    await settled(ledger);
    const watermark = await ledger.totals.findOne({ _id: 'cursor["Main"]' });
    const stamp = await ledger.totals.findOne({ _id: "doubts" });
    expect([String(watermark.epoch), watermark.checked.doubt]).toEqual([await epochOf(ledger), stamp.lines]);
  });
}
