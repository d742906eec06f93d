// What kind of date some text is. `new Date` reads nearly anything, so this decides whether to believe it.
import { utc } from "./dates.js";

export interface DateText {
  /** Why it is no date, if it is none. */
  fault?: string;
  /** Whether it says which zone its time is in. */
  hasOffset?: boolean;
  /** Whether it is a day, a month or a year with no time. */
  isWholeDay?: boolean;
  /** For ISO 8601: the time that it shows, as if in UTC. */
  wall?: number;
  /** Whether its day and month could be the other way round. */
  isAmbiguous?: boolean;
}

const ISO = /^(\d{4}|[+-]\d{6})(?:-(\d\d)(?:-(\d\d))?)?(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;
const TIME = /T?\d+:\d+(?::\d+(?:\.\d+)?)?\s*(?:[ap]m\b)?(\s*(?:Z|(?:GMT|UTC?)?\s*[+-]\d+(?::\d+)?))?/i;
const ZONE = /\b(?:GMT|UTC?|Z|[ECMP][SD]T)\b(?:[+-]\d+)?/i;
const MONTH = /\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*/i;
/** A year, a month, a day or a time of day with nothing between the digits, which would count as milliseconds. */
const RUN_TOGETHER = /^(19|20)\d\d((0\d|1[0-2])([0-3]\d(\d{6})?)?)?$/;

const NO_SUCH_DAY = { fault: "the calendar has no such day" };
const NO_DATE = { fault: "it is no date" };

export function isRunTogether(digits: string): boolean {
  return RUN_TOGETHER.test(digits);
}

function describeLoose(text: string): DateText {
  const bare = text.replace(/\(.*\)/, " ");
  const time = TIME.exec(bare);
  const day = bare.replace(TIME, " ").replace(ZONE, " ");
  const numbers: string[] = day.match(/\d+/g) ?? [];
  const isNamed = MONTH.test(day);
  const parts = numbers.length + Number(isNamed);
  const yearFirst = numbers[0]?.length === 4;
  if (parts < (yearFirst ? 2 : 3) || (!yearFirst && /\d\.\s*\d+\.\s*\d/.test(day))) return NO_DATE;
  // A day that the month lacks rolls into the next one, and so shows numbers that the text does not have.
  const read = new Date(`${day} 12:00`);
  const shown = [...(parts > 2 ? [read.getDate()] : []), ...(isNamed ? [] : [read.getMonth() + 1])];
  if (!Number.isNaN(read.getTime()) && shown.some((part) => !numbers.map(Number).includes(part))) return NO_SUCH_DAY;
  return { hasOffset: Boolean(time?.[1]) || ZONE.test(bare), isWholeDay: !time, isAmbiguous: !isNamed && !yearFirst };
}

export function describeDate(text: string): DateText {
  if (Number.isNaN(Date.parse(text))) return NO_DATE;
  const [, year, month = "01", day = "01", time, offset] = ISO.exec(text) ?? [];
  if (!year) return describeLoose(text);
  const midnight = utc(Number(year), Number(month) - 1, Number(day));
  if (new Date(midnight).getUTCDate() !== Number(day)) return NO_SUCH_DAY;
  const wall = midnight + (time ? Date.parse(`1970-01-01T${time}Z`) : 0);
  return { wall, hasOffset: offset !== undefined, isWholeDay: !time };
}
