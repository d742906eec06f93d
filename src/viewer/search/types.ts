// Selects the lines of the accounts of some types, as behind a total of the balance sheet.
import {
  accountSums,
  collapseToFit,
  InvalidInputError,
  literally,
  narrow,
  NORMAL_SIGN,
  type SectionName,
  type Selection,
  type View,
} from "../../internal.js";
import type { Visit } from "../visit.js";

const SECTIONS = [...Object.keys(NORMAL_SIGN), "unclassified"];

/** The types that the parameter `type` lists, as in `income,expense`. */
export function typesAsked(visit: Visit): SectionName[] | undefined {
  const types = visit.text("type")?.split(",");
  const unknown = types?.find((type) => !SECTIONS.includes(type));
  if (unknown !== undefined) throw new InvalidInputError("type", unknown, `expected one of ${SECTIONS.join(", ")}`);
  return types as SectionName[] | undefined;
}

/** The totals say which accounts there are. A large parent is matched by one pattern. */
export async function ofTypes(
  { types }: Visit,
  view: View,
  selection: Selection,
  wanted: readonly SectionName[],
): Promise<Selection> {
  const { book, accounts } = selection;
  const all = await collapseToFit(view, { book, accounts, where: [] }, (account) => types.hasOneTypeUnder(account));
  const parents = new Set(all.collapsed?.map((account) => `${account}:*`));
  const names = new Set((await accountSums(view, all)).map(({ account }) => account));
  const matchers = [...names]
    .filter((account) => wanted.includes(types.typeOf(account) ?? "unclassified"))
    .map((account) => (parents.has(account) ? new RegExp(`^${literally(account.slice(0, -1))}`) : account));
  return { ...narrow(selection, { accounts: { $in: matchers } }), asked: selection.asked ?? selection };
}
