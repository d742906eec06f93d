import { expect, onTestFinished, test, vi } from "vitest";
import { RetryBudget } from "../../src/storage/retry.js";

const [conflict, outage] = [{ code: 112 }, { name: "MongoNetworkError" }];

test.each([
  ["conflicts last two minutes", [0, conflict], [119, conflict], [121, conflict]],
  ["an outage lasts 30 seconds", [0, outage], [29, outage], [31, outage]],
  ["an outage after long conflicts still gets its 30 seconds", [0, conflict], [50, outage], [79, outage], [81, outage]],
  ["the two by turns come to an end", [0, outage], [20, conflict], [110, outage], [121, conflict]],
])("%s", (_, ...failures) => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const budget = new RetryBudget();
  const endured = failures.map(([seconds, error]) => {
    vi.setSystemTime(seconds * 1000);
    budget.note(error, Date.now());
    return !budget.isSpent();
  });
  expect(endured).toEqual(failures.map((_, index) => index < failures.length - 1));
});
