// Trees of accounts as the rows of one table, with a column for each tree.
import type { Branch } from "../../reading/reports/tree.js";
import { depthOf, inNaturalOrder } from "../../values/accounts.js";
import type { Decimal } from "../../values/amounts/decimal.js";
import { lookalikes, speltOut } from "../../values/spelling.js";

export interface OutlineRow {
  account: string;
  /** Its last segment, or in the first level its whole name. A name that looks like another is spelt out. */
  label: string;
  /** How far it is indented. */
  level: number;
  /** With its sub-accounts, in each column that has it. */
  amounts: (Decimal | undefined)[];
  /** Whether it has sub-accounts that are not shown. */
  hasMore: boolean;
}

export interface OutlineOptions {
  /** The account that was asked for. Above it, a row would show only a part of its balance. */
  under?: string | undefined;
  depth?: number | undefined;
  /** Without a depth: show as many levels as fit in this many rows, and leave out long lists of sub-accounts. */
  fit?: number | undefined;
  /** The accounts whose sub-accounts were read as one. */
  collapsed?: readonly string[] | undefined;
  /** Orders the accounts that have one parent. Default natural order. */
  order?: ((a: OutlineNode, b: OutlineNode) => number) | undefined;
  hidesZero?: boolean;
}

export interface OutlineNode extends Pick<OutlineRow, "account" | "amounts"> {
  children: Map<string, OutlineNode>;
}

/** More sub-accounts than this are a list of their own. */
const LONG_LIST = 50;

function merge(node: OutlineNode, branch: Branch, column: number): void {
  node.amounts[column] = branch.balance;
  for (const child of branch.children) {
    const { account } = child;
    if (!node.children.has(account)) node.children.set(account, { account, amounts: [], children: new Map() });
    merge(node.children.get(account)!, child, column);
  }
}

function childrenOf(nodes: readonly OutlineNode[]): OutlineNode[] {
  return nodes.flatMap(({ children }) => [...children.values()]);
}

/** The nodes whose sub-accounts are shown. */
function openedFrom(first: OutlineNode[], { under, depth, fit, collapsed }: OutlineOptions): Set<OutlineNode> {
  const fitted = depth === undefined ? fit : undefined;
  const mayOpen = ({ account, children }: OutlineNode): boolean => {
    if (collapsed?.includes(account) || depthOf(account) >= (depth ?? Infinity)) return false;
    return fitted === undefined || account === under || children.size <= LONG_LIST;
  };
  const opened = new Set<OutlineNode>();
  let rows = first.length;
  for (let level = first; level.length > 0;) {
    const parents = level.filter(mayOpen);
    level = childrenOf(parents);
    rows += level.length;
    if (rows > (fitted ?? Infinity) && parents[0]?.account !== under) break;
    for (const parent of parents) opened.add(parent);
  }
  return opened;
}

export function outlineOf(trees: readonly Branch[], options: OutlineOptions = {}): OutlineRow[] {
  const { under, hidesZero, order = (a, b) => inNaturalOrder(a.account, b.account) } = options;
  const root: OutlineNode = { account: "", amounts: [], children: new Map() };
  trees.forEach((tree, column) => merge(root, tree, column));
  let first = [root];
  for (let depth = under === undefined ? 1 : depthOf(under); depth > 0; depth--) first = childrenOf(first);
  const opened = openedFrom(first, options);

  const rowsOf = (siblings: OutlineNode[], level: number): OutlineRow[] => {
    const alike = new Set(lookalikes(siblings.map(({ account }) => account)).flat());
    return siblings.sort(order).flatMap((node) => {
      const { account, children } = node;
      const below = opened.has(node) ? rowsOf(childrenOf([node]), level + 1) : [];
      const hasMore = children.size > 0 && !opened.has(node);
      // Sub-accounts that are not shown can add up to zero, and still have balances.
      if (hidesZero && !hasMore && below.length === 0 && node.amounts.every((amount) => amount?.sign === 0)) return [];
      const name = level === 0 ? account : account.slice(account.lastIndexOf(":") + 1);
      const amounts = trees.map((_, column) => node.amounts[column]);
      return [{ account, label: alike.has(account) ? speltOut(name) : name, level, amounts, hasMore }, ...below];
    });
  };
  return rowsOf(first, 0);
}
