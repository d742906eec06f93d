import { isDeepStrictEqual } from "node:util";
import { lineage } from "../values/accounts.js";
import type { Money } from "../values/amounts/money.js";
import { DefinitionError, InvalidInputError, show, UnknownAccountError } from "../values/errors/index.js";
import { faultInName } from "../values/names.js";
import { isPlainObject } from "../values/plain.js";
import { type Bounds, faultInBounds, LIMITS, parseBound } from "./bounds.js";
import { type Caps, parseCaps } from "./caps.js";

/** Multiplies credits minus debits to put a balance on the normal side of each type of account. */
export const NORMAL_SIGN = { asset: -1, expense: -1, liability: 1, equity: 1, income: 1 } as const;

export type AccountType = keyof typeof NORMAL_SIGN;

/** What the chart says of the accounts that match one pattern. */
export interface Rule extends Bounds {
  pattern: string;
  type: AccountType;
  caps: Caps | undefined;
  atEveryDate: boolean;
  /** Whether its accounts count as closed until their terms say otherwise. */
  mustOpen: boolean;
  /** Whether writes to its accounts are locked and checked: it has any of the above, or asks for that outright. */
  controlled: boolean;
}

interface Node {
  rule?: Rule;
  children: Map<string, Node>;
}

function parseRule(money: Money, pattern: string, declared: unknown): Rule {
  const refuse = (reason: string): never => {
    throw new DefinitionError("account", pattern, reason);
  };
  if (faultInName(pattern) || pattern.split(":").some((part) => part === "" || (part !== "*" && part.includes("*")))) {
    refuse('needs segments that are each a name or a lone "*"');
  }
  const given = isPlainObject(declared) ? declared : refuse("needs an object with its type");
  const { type, min, max, caps, atEveryDate = false, mustOpen = false, controlled = false, ...unknown } = given;
  for (const key of Object.keys(unknown)) refuse(`has the unknown key ${show(key)}`);
  if (typeof type !== "string" || !Object.hasOwn(NORMAL_SIGN, type)) {
    refuse(`has the type ${show(type)}, which is none of ${Object.keys(NORMAL_SIGN).join(", ")}`);
  }
  for (const [key, flag] of Object.entries({ atEveryDate, mustOpen, controlled }))
    if (typeof flag !== "boolean") refuse(`has ${key} ${show(flag)}, which is neither true nor false`);
  const bounds: Bounds = {};
  for (const limit of LIMITS) {
    if (given[limit] !== undefined)
      bounds[limit] = parseBound(money, given[limit], (reason) => refuse(`has a bad ${limit}: ${reason}`));
  }
  const fault = faultInBounds(money, bounds);
  if (fault) refuse(`has ${fault}`);
  return {
    pattern,
    type: type as AccountType,
    ...bounds,
    caps: caps === undefined ? undefined : parseCaps(money, caps, (reason) => refuse(`has bad caps: ${reason}`)),
    atEveryDate: atEveryDate === true,
    mustOpen: mustOpen === true,
    controlled: [controlled, atEveryDate, mustOpen, bounds.min, bounds.max, caps].some(Boolean),
  };
}

function rulesUnder(node: Node): Rule[] {
  return [...(node.rule ? [node.rule] : []), ...[...node.children.values()].flatMap(rulesUnder)];
}

function hasWildcard(account: string): boolean {
  return account.includes("*") && account.split(":").includes("*");
}

function wildcardsIn({ pattern }: Rule): number {
  return pattern.split("*").length;
}

/** The declared accounts of a ledger, as a tree of segments in which `*` matches any one. */
export class Chart {
  private readonly root: Node = { children: new Map() };
  /** Segments in the longest pattern. */
  readonly depth: number = 0;
  readonly hasControlled: boolean;
  readonly patterns: readonly string[];

  constructor(accounts: unknown, money: Money) {
    if (!isPlainObject(accounts) || Object.keys(accounts).length === 0) {
      throw new DefinitionError("accounts", accounts, "must declare at least one account");
    }
    const rules = Object.entries(accounts).map(([pattern, declared]) => parseRule(money, pattern, declared));
    for (const rule of rules) {
      const segments = rule.pattern.split(":");
      let node = this.root;
      for (const segment of segments) {
        if (!node.children.has(segment)) node.children.set(segment, { children: new Map() });
        node = node.children.get(segment)!;
      }
      node.rule = rule;
      this.depth = Math.max(this.depth, segments.length);
    }
    for (const rule of rules.toReversed()) this.refuseDisagreement(rule, accounts);
    this.patterns = Object.keys(accounts);
    this.hasControlled = rules.some(({ controlled }) => controlled);
  }

  private overlapping({ pattern }: Rule): Rule[] {
    return this.match(pattern.split(":"), true).flatMap(({ rule }) => rule ?? []);
  }

  /** Two patterns may differ in their terms only if what they share has a rule: one of the two, or a third. */
  private refuseDisagreement(rule: Rule, declared: object): void {
    const own = rule.pattern.split(":");
    for (const rival of this.overlapping(rule)) {
      const shared = rival.pattern.split(":").map((segment, index) => (segment === "*" ? own[index] : segment));
      const agree = isDeepStrictEqual({ ...rule, pattern: "" }, { ...rival, pattern: "" });
      if (rival.type !== rule.type || !(agree || Object.hasOwn(declared, shared.join(":"))))
        throw new DefinitionError(
          "account",
          rule.pattern,
          `overlaps ${show(rival.pattern)} with another type or bound`,
        );
    }
  }

  private match(segments: readonly string[], isPattern: boolean = false): Node[] {
    let nodes = [this.root];
    for (const segment of segments) {
      nodes = nodes.flatMap(({ children }) =>
        isPattern && segment === "*"
          ? [...children.values()]
          : [children.get(segment), children.get("*")].filter((node) => node !== undefined),
      );
    }
    return nodes;
  }

  /** The rule of the narrowest pattern that matches. */
  ruleFor(account: string): Rule | undefined {
    let best: Rule | undefined;
    for (const { rule } of this.match(account.split(":")))
      if (rule && (!best || wildcardsIn(rule) < wildcardsIn(best))) best = rule;
    return best;
  }

  /** Whether new lines may name an account. It must be declared, and no pattern, which a query could not tell from it. */
  isPostable(account: string): boolean {
    return this.ruleFor(account) !== undefined && !hasWildcard(account);
  }

  checkPostable(account: string): Rule {
    if (hasWildcard(account)) throw new InvalidInputError("account", account, "expected one account, not a pattern");
    const rule = this.ruleFor(account);
    if (!rule) throw new UnknownAccountError(account);
    return rule;
  }

  /** Whether the chart spells out this account, or one under it, rather than match it by a `*`. */
  spellsOut(account: string): boolean {
    const node = account.split(":").reduce<Node | undefined>((above, name) => above?.children.get(name), this.root);
    return node !== undefined && !hasWildcard(account);
  }

  hasAccountsUnder(account: string): boolean {
    return this.match(account.split(":")).some(({ children }) => children.size > 0);
  }

  /** A query may name a declared account, an ancestor of one, or a pattern that matches either. */
  isQueryable(account: string): boolean {
    return this.match(account.split(":"), true).length > 0;
  }

  checkQueryable(account: string): void {
    if (!this.isQueryable(account)) throw new UnknownAccountError(account);
  }

  /** The type of an account. An old one that is not declared takes that of its nearest declared ancestor. */
  typeOf(account: string): AccountType | undefined {
    return lineage(account).reduce<AccountType | undefined>(
      (type, each) => type ?? this.ruleFor(each)?.type,
      undefined,
    );
  }

  /** Whether `typeOf` gives the same for every account that could lie under this one. */
  hasOneTypeUnder(account: string): boolean {
    const nodes = this.match(account.split(":"));
    const declared = nodes.flatMap(({ children }) => [...children.values()].flatMap(rulesUnder));
    // An account that no rule names has the type of a wildcard's rule, or else that of this account.
    const ofOthers = this.typeOf(`${account}:*`);
    return declared.every(({ type }) => type === ofOthers);
  }

  /** The controlled accounts at or above `account`. */
  controlledOver(account: string): { account: string; rule: Rule }[] {
    return lineage(account).flatMap((each) => {
      const rule = this.ruleFor(each);
      return rule?.controlled ? [{ account: each, rule }] : [];
    });
  }

  /** The normal sign of a declared account, or of an ancestor whose accounts all share one. */
  signOf(account: string): 1 | -1 | undefined {
    const own = this.ruleFor(account);
    const rules = own ? [own] : this.match(account.split(":")).flatMap(rulesUnder);
    const [sign, other] = new Set(rules.map((rule) => NORMAL_SIGN[rule.type]));
    return other === undefined ? sign : undefined;
  }

  normalSign(account: string): 1 | -1 {
    const sign = this.signOf(account);
    if (sign) return sign;
    throw new InvalidInputError("account", account, "the accounts under it have no normal side in common");
  }
}
