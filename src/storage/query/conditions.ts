// Turns the value under one query key into a MongoDB condition that can do nothing but compare.
import { isDeepStrictEqual, types } from "node:util";
import { InvalidInputError } from "../../values/errors/index.js";
import { checkLength, checkNesting, type Fields, isPlainObject } from "../../values/plain.js";
import { storable } from "../../values/storable.js";

/** Gives the value that a write would have stored. */
export type Cast = (value: unknown) => unknown;

const ORDERINGS = new Set(["$gt", "$gte", "$lt", "$lte"]);
const UNCAST = new Set(["$exists", "$regex", "$options", "$size", "$type", "$mod"]);

function refuseUndefined(key: string, value: unknown, depth: number): void {
  checkNesting(key, depth);
  if (value === undefined) throw new InvalidInputError(key, value, "leave a filter out, or give it a value");
  const members = Array.isArray(value) ? checkLength(key, value) : isPlainObject(value) ? Object.values(value) : [];
  for (const member of members) refuseUndefined(key, member, depth + 1);
}

export function hasOperators(value: unknown): value is Fields {
  return isPlainObject(value) && Object.keys(value).some((name) => name.startsWith("$"));
}

class Condition {
  constructor(
    private readonly key: string,
    private readonly cast: Cast,
  ) {}

  private async stored(value: unknown): Promise<unknown> {
    return value === null || types.isRegExp(value) ? value : storable(await this.cast(value), this.key);
  }

  /** Medici stored values uncast, so equality has to match the value as given too. */
  private async spellings(value: unknown): Promise<unknown[]> {
    const stored = await this.stored(value);
    const isData = typeof value !== "object" || isPlainObject(value) || Array.isArray(value) || types.isDate(value);
    const given = isData ? storable(value, this.key) : stored;
    return isDeepStrictEqual(stored, given) ? [stored] : [stored, given];
  }

  private list(operator: string, operand: unknown): unknown[] {
    if (Array.isArray(operand)) return operand;
    throw new InvalidInputError(`${this.key}.${operator}`, operand, "expected an array");
  }

  private async operator(operator: string, operand: unknown): Promise<Fields> {
    if (operator === "$eq") return this.operator("$in", [operand]);
    if (operator === "$ne") return this.operator("$nin", [operand]);
    if (operator === "$in" || operator === "$nin") {
      return {
        [operator]: (await Promise.all(this.list(operator, operand).map((each) => this.spellings(each)))).flat(),
      };
    }
    if (operator === "$all")
      return { $all: await Promise.all(this.list(operator, operand).map((each) => this.stored(each))) };
    if (ORDERINGS.has(operator)) return { [operator]: await this.stored(operand) };
    if (UNCAST.has(operator)) return { [operator]: storable(operand, this.key) };
    if (operator === "$not") return { $not: await this.of(operand) };
    if (operator === "$elemMatch") return { $elemMatch: await this.element(operand) };
    throw new InvalidInputError("operator", operator, `it is not allowed in a query (on ${this.key})`);
  }

  private async element(operand: unknown): Promise<Fields> {
    if (hasOperators(operand) || !isPlainObject(operand)) return this.of(operand);
    const members = Object.entries(operand).map(async ([name, value]) => [
      name,
      await new Condition(`${this.key}.${name}`, (each) => each).of(value),
    ]);
    return Object.fromEntries(await Promise.all(members)) as Fields;
  }

  async of(value: unknown): Promise<Fields> {
    if (!hasOperators(value)) return this.operator("$eq", value);
    const condition: Fields = {};
    for (const [name, operand] of Object.entries(value)) {
      for (const [operator, parsed] of Object.entries(await this.operator(name, operand))) {
        const earlier = condition[operator] as unknown[] | undefined;
        const values = parsed as unknown[];
        // `$eq` beside `$in`, or `$ne` beside `$nin`: both must hold.
        if (!earlier) condition[operator] = parsed;
        else if (operator === "$nin") condition.$nin = [...earlier, ...values];
        else condition.$in = earlier.filter((each) => values.some((other) => isDeepStrictEqual(each, other)));
      }
    }
    return condition;
  }
}

export function parseCondition(key: string, value: unknown, cast: Cast): Promise<Fields> {
  refuseUndefined(key, value, 0);
  return new Condition(key, cast).of(value);
}
