import { parentOf } from "../../values/accounts.js";
import { Decimal } from "../../values/amounts/decimal.js";

export interface Branch {
  account: string;
  /** With its sub-accounts. */
  balance: Decimal;
  children: Branch[];
}

/** Hangs accounts' own balances under their ancestors, in the order given. The root holds their total. */
export function treeOf(balances: Iterable<[string, Decimal]>): Branch {
  const root: Branch = { account: "", balance: Decimal.ZERO, children: [] };
  const branches = new Map<string, Branch>();
  const add = (account: string | undefined, balance: Decimal): Branch => {
    let branch = root;
    if (account !== undefined) {
      const parent = add(parentOf(account), balance);
      branch = branches.get(account) ?? { account, balance: Decimal.ZERO, children: [] };
      if (!branches.has(account)) parent.children.push(branch);
      branches.set(account, branch);
    }
    branch.balance = branch.balance.plus(balance);
    return branch;
  };
  for (const [account, balance] of balances) add(account, balance);
  return root;
}
