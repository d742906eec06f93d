// What a test can see of the totals of the book named Main.
import { expect } from "vitest";
import { eventually, settled } from "./ledger.js";

export async function epochOf({ totals }) {
  return String((await totals.findOne({ _id: '["Main","counter"]' })).epoch);
}

/** Waits until the totals are in use again, which is when a balance needs no scan. */
export async function mended(ledger) {
  await eventually(async () => {
    await ledger.book.balance({});
    await settled(ledger);
    const cursor = await ledger.totals.findOne({ _id: 'cursor["Main"]' });
    const doubts = await ledger.totals.findOne({ _id: "doubts" });
    expect([String(cursor.epoch), cursor.checked.doubt]).toEqual([await epochOf(ledger), doubts.lines]);
  });
}
