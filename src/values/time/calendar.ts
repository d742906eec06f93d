import { DefinitionError, InvalidInputError, show, warnOnce } from "../errors/index.js";
import { isDate } from "./dates.js";
import { dayAt, type Period, periodAt, type PeriodLength, periodNamed, type YearStart } from "./periods.js";
import { describeDate, isRunTogether } from "./text.js";
import { Zone } from "./zone.js";

/** What a date is for. Calendar text is its period's first instant, unless it ends a range. */
export type Edge = "start" | "end";

const FORMS = 'write a day as "2026-05-12", or an instant as "2026-05-12T14:30:00Z"';

/** Every month has a 28th, so every fiscal quarter can start on the same day. */
function parseYearStart(given: unknown): YearStart | undefined {
  if (given === undefined) return undefined;
  const [, month, day] = (typeof given === "string" && /^(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])$/.exec(given)) || [];
  if (month) return { month: Number(month) - 1, day: Number(day) };
  throw new DefinitionError("fiscalYearStart", given, 'must be a month and a day up to the 28th, such as "04-06"');
}

/** How one ledger reads dates: in its time zone if it has one, and otherwise as `new Date` does. */
export class Calendar {
  /** UTC, where the ledger has no time zone. */
  readonly zone: Zone = Zone.UTC;
  readonly isZoned: boolean;
  readonly fiscalYearStart: YearStart | undefined;

  constructor(timeZone: unknown, fiscalYearStart?: unknown) {
    this.fiscalYearStart = parseYearStart(fiscalYearStart);
    this.isZoned = timeZone !== undefined;
    try {
      if (this.isZoned) this.zone = new Zone(typeof timeZone === "string" ? timeZone : "?");
    } catch (cause) {
      throw new DefinitionError("timeZone", timeZone, 'must be a zone\'s name, such as "Europe/Berlin"', { cause });
    }
  }

  /** The period that an instant lies in. */
  periodAt(date: Date, length: PeriodLength): Period {
    return periodAt(this.zone, date, length, this.fiscalYearStart);
  }

  parse(field: string, value: unknown, edge: Edge = "start"): Date {
    const date = new Date(typeof value === "string" ? this.ofText(field, value, edge) : this.ofValue(field, value));
    if (!isDate(date)) throw new InvalidInputError(field, value, `it is no date; ${FORMS}`);
    return date;
  }

  /** The last instant of calendar text, in UTC without a time zone. Any other date is itself. */
  parseEnd(field: string, value: unknown): Date {
    return (typeof value === "string" && periodNamed(this.zone, value)?.to) || this.parse(field, value);
  }

  /**
   * The date that text stands for in a custom field or a meta key. It differs from an entry's date in one way: a day
   * with no time is midnight in UTC, whatever the zone, so that programs read back the day that they wrote.
   */
  parseField(field: string, text: string): Date {
    if (/^-\d{7,}$/.test(text)) return this.parse(field, Number(text));
    const period = this.isZoned || /^\d{4}$/.test(text) ? periodNamed(Zone.UTC, text) : undefined;
    if (period) return period.from;
    const { fault, hasOffset, isWholeDay, isAmbiguous, wall = Date.parse(`${text} UTC`) } = describeDate(text);
    if (!this.isZoned || fault || hasOffset || /^\d+$/.test(text) || Number.isNaN(wall)) return this.parse(field, text);
    if (isAmbiguous) warnOnce(this, "DATE_ORDER", `The ${field} ${show(text)} is read with the month first; ${FORMS}.`);
    return new Date(isWholeDay ? wall : this.zone.instantOf(wall));
  }

  /** With a time zone: the whole days that text names, as they are in UTC and in the zone. */
  daysNamed(text: string): { utc: Period; local: Period } | undefined {
    if (!this.isZoned) return undefined;
    const { isWholeDay, hasOffset, wall = Date.parse(`${text} UTC`) } = describeDate(text);
    const isDay = !periodNamed(Zone.UTC, text) && isWholeDay && !hasOffset && !Number.isNaN(wall);
    const name = isDay ? dayAt(Zone.UTC, new Date(wall)) : text;
    const utc = periodNamed(Zone.UTC, name);
    return utc && { utc, local: periodNamed(this.zone, name)! };
  }

  private ofValue(field: string, value: unknown): number {
    if (typeof value === "number") return this.ofCount(field, value);
    // Date, moment, Luxon and Day.js all give epoch milliseconds as their primitive value.
    const primitive: unknown = typeof value === "object" ? value?.valueOf?.() : undefined;
    return typeof primitive === "number" ? primitive : NaN;
  }

  private ofCount(field: string, count: number): number {
    if ((count >= 1e9 && count < 4e9) || (count >= 1e7 && count < 1e8 && isRunTogether(String(count)))) {
      const message = `The ${field} ${count} counts as milliseconds, and so lies in 1970. Multiply seconds by 1000, or give a Date.`;
      warnOnce(this, "DATE_IN_1970", message);
    }
    return count;
  }

  private ofText(field: string, text: string, edge: Edge): number {
    const refuse = (reason: string): never => {
      throw new InvalidInputError(field, text, `${reason}; ${FORMS}`);
    };
    const period = this.isZoned ? periodNamed(this.zone, text) : undefined;
    if (period) return (edge === "end" ? period.to : period.from).getTime();
    if (/^\d+$/.test(text))
      return isRunTogether(text) ? refuse("digits alone count as milliseconds") : this.ofCount(field, Number(text));

    const { fault, hasOffset, isWholeDay, wall, isAmbiguous } = describeDate(text);
    if (fault) refuse(fault);
    if (this.isZoned && !hasOffset)
      return wall === undefined || isWholeDay ? refuse("it has no offset") : this.zone.instantOf(wall);
    const warn = (code: string, message: string): void =>
      warnOnce(this, code, `The ${field} ${show(text)} ${message}.`);
    if (isAmbiguous) warn("DATE_ORDER", `is read with the month first, in this machine's time zone; ${FORMS}`);
    else if (!hasOffset && (wall === undefined || !isWholeDay))
      warn("DATE_ZONE", `is read in this machine's time zone; ${FORMS}`);
    if (edge === "end" && isWholeDay) {
      const last = periodNamed(this.zone, text)?.to.toISOString() ?? "2026-05-12T23:59:59.999Z";
      const zoned = "A timeZone cures this too, but can put entries that are stored with a bare day on the day before";
      warn("END_DATE", `is its first instant, and leaves out the rest. Write "${last}". ${zoned}: see docs/periods.md`);
    }
    return Date.parse(text);
  }
}
