import type { Decimal } from "../values/amounts/decimal.js";
import { readAmount } from "../values/amounts/money.js";
import { DefinitionError, InvalidInputError, show, UnknownAccountError } from "../values/errors/index.js";
import { faultInName } from "../values/names.js";
import { isPlainObject } from "../values/plain.js";
import { lineage } from "../values/accounts.js";

/** Multiplies credits minus debits to put a balance on the normal side of each type of account. */
export const NORMAL_SIGN = { asset: -1, expense: -1, liability: 1, equity: 1, income: 1 } as const;

export type AccountType = keyof typeof NORMAL_SIGN;

export interface Rule {
  pattern: string;
  type: AccountType;
  min: Decimal | undefined;
  max: Decimal | undefined;
}

interface Node {
  rule?: Rule;
  children: Map<string, Node>;
}

function parseRule(pattern: string, declared: unknown): Rule {
  const refuse = (reason: string): never => {
    throw new DefinitionError("account", pattern, reason);
  };
  if (faultInName(pattern) || pattern.split(":").some((part) => part === "" || (part !== "*" && part.includes("*")))) {
    refuse('needs segments that are each a name or a lone "*"');
  }
  const { type, min, max, ...unknown } = isPlainObject(declared) ? declared : refuse("needs an object with its type");
  for (const key of Object.keys(unknown)) refuse(`has the unknown key ${show(key)}`);
  if (typeof type !== "string" || !Object.hasOwn(NORMAL_SIGN, type)) {
    refuse(`has the type ${show(type)}, which is none of ${Object.keys(NORMAL_SIGN).join(", ")}`);
  }
  const [least, most] = [min, max].map((bound) => {
    const amount = bound === undefined ? undefined : readAmount(bound);
    return amount?.readable === false ? refuse(`has the bound ${show(bound)}, which is no amount`) : amount;
  });
  if (least && most && least.compare(most) > 0) refuse(`has its min ${least} above its max ${most}`);
  return { pattern, type: type as AccountType, min: least, max: most };
}

function rulesUnder(node: Node): Rule[] {
  return [...(node.rule ? [node.rule] : []), ...[...node.children.values()].flatMap(rulesUnder)];
}

/** The declared accounts of a ledger, as a tree of segments in which `*` matches any one. */
export class Chart {
  private readonly root: Node = { children: new Map() };
  /** Segments in the longest pattern. */
  readonly depth: number = 0;
  readonly hasLimits: boolean = false;

  constructor(accounts: unknown) {
    if (!isPlainObject(accounts) || Object.keys(accounts).length === 0) {
      throw new DefinitionError("accounts", accounts, "must declare at least one account");
    }
    for (const [pattern, declared] of Object.entries(accounts)) {
      const rule = parseRule(pattern, declared);
      const segments = pattern.split(":");
      this.refuseDisagreement(rule, segments);
      let node = this.root;
      for (const segment of segments) {
        if (!node.children.has(segment)) node.children.set(segment, { children: new Map() });
        node = node.children.get(segment)!;
      }
      node.rule = rule;
      this.depth = Math.max(this.depth, segments.length);
      this.hasLimits ||= Boolean(rule.min ?? rule.max);
    }
  }

  private refuseDisagreement(rule: Rule, segments: string[]): void {
    const terms = ({ type, min, max }: Rule): string => `${type} ${min} ${max}`;
    const rival = this.match(segments, true).find((node) => node.rule && terms(node.rule) !== terms(rule))?.rule;
    if (rival) {
      throw new DefinitionError("account", rule.pattern, `overlaps ${show(rival.pattern)} with another type or bound`);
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

  ruleFor(account: string): Rule | undefined {
    return this.match(account.split(":")).find((node) => node.rule)?.rule;
  }

  checkPostable(account: string): void {
    if (!this.ruleFor(account)) throw new UnknownAccountError(account);
  }

  checkQueryable(account: string): void {
    if (this.match(account.split(":")).length === 0) throw new UnknownAccountError(account);
  }

  /** The type of an account. An old one that is not declared takes that of its nearest declared ancestor. */
  typeOf(account: string): AccountType | undefined {
    return lineage(account).reduce<AccountType | undefined>(
      (type, each) => type ?? this.ruleFor(each)?.type,
      undefined,
    );
  }

  /** The bounded accounts at or above `account`. */
  limitsOver(account: string): { account: string; rule: Rule }[] {
    return lineage(account).flatMap((each) => {
      const rule = this.ruleFor(each);
      return rule && (rule.min ?? rule.max) ? [{ account: each, rule }] : [];
    });
  }

  /** The normal sign of a declared account, or of an ancestor whose accounts all share one. */
  normalSign(account: string): 1 | -1 {
    const own = this.ruleFor(account);
    const rules = own ? [own] : this.match(account.split(":")).flatMap(rulesUnder);
    const [sign, other] = new Set(rules.map((rule) => NORMAL_SIGN[rule.type]));
    if (sign === undefined || other !== undefined) {
      throw new InvalidInputError("account", account, "the accounts under it have no normal side in common");
    }
    return sign;
  }
}
