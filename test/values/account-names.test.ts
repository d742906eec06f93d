import mongoose from "mongoose";
import { expect, test } from "vitest";
import { errorOf, open } from "../support/ledger.js";

const accounts = { Bank: { type: "asset" }, "Shops:*:Wallets:*": { type: "liability" } };

test("accountName puts one id in place of each *", async () => {
  const { accountName, isAccount } = await open({ accounts });
  const id = new mongoose.Types.ObjectId();
  const names = [
    accountName("Shops:*:Wallets:*", "$&a*", 7),
    accountName("Shops:*:Wallets:*", 2n ** 70n, id),
    accountName("Bank"),
  ];
  expect(names).toEqual(["Shops:$&a*:Wallets:7", `Shops:1180591620717411303424:Wallets:${id}`, "Bank"]);
  expect([names.every(isAccount), accountName("Shops:*", -1)]).toEqual([true, "Shops:-1"]);
  expect((await open()).accountName("Any:*", 1)).toBe("Any:1");
});

test("accountName refuses an id that could name another account, and a pattern that the chart lacks", async () => {
  const { accountName } = await open({ accounts });
  for (const value of ["", "*", "7:Bonus", "a\0", undefined, null, 1.5, NaN, 2 ** 53, true, {}, ["7"], { _id: "7" }])
    expect(await errorOf(() => accountName("Shops:*", value))).toMatchObject({ name: "InvalidInputError", value });
  for (const ids of [[], [1, 2]])
    expect((await errorOf(() => accountName("Shops:*", ...ids))).message).toContain("takes 1");
  expect((await errorOf(() => accountName("Shop:*", 1))).name).toBe("UnknownAccountError");
});
