// Turns the value under one query key into a MongoDB filter that can do nothing but compare.
import { isDeepStrictEqual, types } from "node:util";
import { zodMismatches } from "../schemas/mismatches/zod.js";
import { InvalidInputError, show, warnOnce } from "../values/errors/index.js";
import { checkLength, checkNesting, type Fields, isPlainObject } from "../values/plain.js";
import { storable } from "../values/storable.js";
import type { Calendar } from "../values/time/calendar.js";
import { isDate } from "../values/time/dates.js";
import { anyDateAt, COMPARED_WITH_DAYS, type Days } from "./days.js";
import type { Field, Use } from "./field.js";

/** What the keys of a query are looked up in: the lines, or the journals. */
export interface Scope {
  calendar: Calendar;
  resolve(key: string): Field;
}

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

function distinct(values: unknown[]): unknown[] {
  return values.filter((value, index) => values.findIndex((other) => isDeepStrictEqual(value, other)) === index);
}

/** Adds an operator to a condition. `$eq` and `$ne` have become `$in` and `$nin`, so those can come twice. */
function addOperator(condition: Fields, operator: string, operand: unknown): void {
  const earlier = condition[operator] as unknown[] | undefined;
  const values = operand as unknown[];
  if (!earlier) condition[operator] = operand;
  else if (operator === "$nin") condition.$nin = [...earlier, ...values];
  else condition.$in = earlier.filter((each) => values.some((other) => isDeepStrictEqual(each, other)));
}

/** The conditions on one field. `above` is the array whose items are being matched, if there is one. */
class Conditions {
  private readonly path: string;
  private readonly arrays: string[];

  constructor(
    private readonly scope: Scope,
    private readonly key: string,
    private readonly field: Field,
    above: string = "",
  ) {
    const start = above ? above.length + 1 : 0;
    this.path = field.path.slice(start);
    this.arrays = field.arrays.filter((array) => array.length > start).map((array) => array.slice(start));
  }

  async filter(value: unknown): Promise<Fields> {
    const condition: Fields = {};
    const $and: Fields[] = [];
    for (const [name, operand] of Object.entries(hasOperators(value) ? value : { $eq: value })) {
      const { [this.path]: operators = {}, ...clauses } = await this.operator(name, operand);
      for (const [operator, parsed] of Object.entries(operators as Fields)) addOperator(condition, operator, parsed);
      $and.push(...((clauses.$and ?? []) as Fields[]));
    }
    return { ...(Object.keys(condition).length > 0 && { [this.path]: condition }), ...($and.length > 0 && { $and }) };
  }

  /** Gives either operators under the field's path, or whole filters under `$and`, as a comparison with days needs. */
  private async operator(operator: string, operand: unknown): Promise<Fields> {
    const { path, key } = this;
    if (operator === "$eq") return this.anyOf("$in", [operand]);
    if (operator === "$ne") return this.anyOf("$nin", [operand]);
    if (operator === "$in" || operator === "$nin") return this.anyOf(operator, this.list(operator, operand));
    if (operator === "$all") return this.allOf(this.list(operator, operand));
    if (ORDERINGS.has(operator)) {
      const [bound] = await this.stored(operand, "bound");
      const days = this.daysOf(operand, bound);
      const filter = days ? this.onDays(operator, days) : { [path]: { [operator]: bound } };
      if (this.isUnconverted(operand, bound)) return { $and: [{ $or: [filter, { [path]: { [operator]: operand } }] }] };
      return days ? { $and: [filter] } : filter;
    }
    if (UNCAST.has(operator)) return { [path]: { [operator]: storable(operand, key) } };
    if (operator === "$elemMatch") return { [path]: { $elemMatch: await this.item(operand) } };
    if (operator !== "$not")
      throw new InvalidInputError("operator", operator, `it is not allowed in a query (on ${key})`);
    const filter = await this.filter(operand);
    return filter.$and ? { $and: [{ $nor: [filter] }] } : { [path]: { $not: filter[path] } };
  }

  /**
   * Version 0.2.0 stored a zod field as it was given. So a range also goes by its bound as it was given, if that is of
   * a type that zod never stores there. MongoDB compares only values of one type.
   */
  private isUnconverted(given: unknown, bound: unknown): boolean {
    const { home, candidates = [] } = this.field.zod ?? {};
    const isOtherType = typeof given !== typeof bound && typeof given !== "object";
    return home === "field" && isOtherType && candidates.every((each) => zodMismatches(each, given, "").length > 0);
  }

  private list(operator: string, operand: unknown): unknown[] {
    if (Array.isArray(operand)) return operand;
    throw new InvalidInputError(`${this.key}.${operator}`, operand, "expected an array");
  }

  private async stored(value: unknown, use: Use = "value"): Promise<unknown[]> {
    if (value === null || types.isRegExp(value)) return [value];
    return distinct((await this.field.cast(value, use)).map((cast) => storable(cast, this.key)));
  }

  /** The days that a value names, if it is calendar text that a write would store as their first midnight in UTC. */
  private daysOf(value: unknown, stored: unknown): Days | undefined {
    if (typeof value !== "string" || !isDate(stored) || this.field.isExact) return undefined;
    const days = this.scope.calendar.daysNamed(value);
    return days?.utc.from.getTime() === stored.getTime() ? days : undefined;
  }

  private onDays(operator: string, days: Days): Fields {
    return anyDateAt(this.path, this.arrays, COMPARED_WITH_DAYS[operator]!(days));
  }

  /**
   * Medici stored values without casting them, so equality also matches the value as it was given.
   *
   * That is safe if the cast only tidies a value, as `trim` does. It is left out if the cast changes its own result
   * again, as `n * 100` does: a query for 100 would then also find the lines that were written with 1.
   */
  private async uncast(value: unknown, stored: unknown[]): Promise<unknown[]> {
    const isData = typeof value !== "object" || isPlainObject(value) || Array.isArray(value) || types.isDate(value);
    const given = isData ? storable(value, this.key) : stored[0];
    if (stored.some((each) => isDeepStrictEqual(each, given))) return [];
    const [first] = stored;
    if (typeof first !== typeof given || isDate(first) !== isDate(given)) return [given];
    const tried = (each: unknown): Promise<unknown[]> => this.stored(each, "trial").catch(() => stored);
    const { choices = [] } = this.field;
    if (choices.includes(given) && (await Promise.all(choices.map(tried))).flat().includes(given)) return [];
    const [again] = await tried(first);
    return isDeepStrictEqual(again, first) ? [given] : [];
  }

  private async anyOf(operator: "$in" | "$nin", values: unknown[]): Promise<Fields> {
    const onDays: Fields[] = [];
    const spellings = async (value: unknown): Promise<unknown[]> => {
      const stored = await this.stored(value);
      const days = this.daysOf(value, stored[0]);
      if (days) onDays.push(this.onDays("$eq", days));
      return [...stored.slice(days ? 1 : 0), ...(await this.uncast(value, stored))];
    };
    const exact = (await Promise.all(values.map(spellings))).flat();
    if (onDays.length === 0) return { [this.path]: { [operator]: exact } };
    return { $and: [{ [operator === "$in" ? "$or" : "$nor"]: [...onDays, { [this.path]: { $in: exact } }] }] };
  }

  private async allOf(values: unknown[]): Promise<Fields> {
    const stored = await Promise.all(values.map(async (value) => (await this.stored(value))[0]));
    if (!values.some((value, index) => this.daysOf(value, stored[index]))) return { [this.path]: { $all: stored } };
    return { $and: await Promise.all(values.map((value) => this.filter(value))) };
  }

  /** What `$elemMatch` asks of one item: conditions on its keys, or on the item itself. */
  private async item(operand: unknown): Promise<Fields> {
    const { scope, key, field } = this;
    if (isPlainObject(operand) && !hasOperators(operand)) {
      const filterOn = ([name, value]: [string, unknown]): Promise<Fields> =>
        new Conditions(scope, `${key}.${name}`, scope.resolve(`${field.path}.${name}`), field.path).filter(value);
      const filters = await Promise.all(Object.entries(operand).map(filterOn));
      return filters.some(({ $and }) => $and) ? { $and: filters } : (Object.assign({}, ...filters) as Fields);
    }
    const operators = hasOperators(operand) ? operand : { $eq: operand };
    const condition = await this.onItem(operators);
    if (condition) return condition;
    const message = `In $elemMatch on ${show(key)}, days other than one day or one range count as their midnight in UTC.`;
    warnOnce(scope.calendar, "QUERY_VALUE", message, key);
    const exact = { path: field.path, arrays: field.arrays, cast: field.cast.bind(field), isExact: true };
    return (await new Conditions(scope, key, exact).onItem(operators))!;
  }

  /** The operators for one item. Comparisons with days may need more than one condition can say, and then there are none. */
  private async onItem(given: Fields): Promise<Fields | undefined> {
    const condition: Fields = {};
    for (const [name, value] of Object.entries(given)) {
      const days = COMPARED_WITH_DAYS[name] && this.daysOf(value, (await this.stored(value, "bound"))[0]);
      const operators = days ? COMPARED_WITH_DAYS[name]!(days) : (await this.operator(name, value))[this.path];
      const isClash = (operator: string): boolean => operator in condition && !["$in", "$nin"].includes(operator);
      if (!operators || Object.keys(operators).some(isClash)) return undefined;
      for (const [operator, parsed] of Object.entries(operators)) addOperator(condition, operator, parsed);
    }
    return condition;
  }
}

export function parseCondition(scope: Scope, key: string, field: Field, value: unknown): Promise<Fields> {
  refuseUndefined(key, value, 0);
  return new Conditions(scope, key, field).filter(value);
}
