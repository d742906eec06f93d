import type { Amount } from "../values/amounts/money.js";
import { parseSumQuery } from "../storage/query/parse.js";
import type { Call } from "./call.js";
import { totalOf } from "./sums.js";

export async function balance(call: Call, query: unknown): Promise<{ balance: Amount; notes: number }> {
  const { layout, book } = call;
  const selection = await parseSumQuery(layout, book, query);
  const sum = await call.readLines(selection, totalOf);
  const unit = { precision: book.precision, currency: selection.currency };
  return { balance: layout.money.present(layout.money.balance(sum, unit), unit), notes: sum.notes };
}
