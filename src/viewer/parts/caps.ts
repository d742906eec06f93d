// An account's caps, with what is used and what is left of each in its current period.
import { capsOf, dayAt, type Standing, type Subject } from "../../internal.js";
import type { Visit } from "../visit.js";
import { type Html, section } from "./html.js";
import { type Row, tableHtml } from "./table.js";

const PERIODS = { day: "Today", week: "This week", month: "This month", year: "This year" };

export function capsHtml(visit: Visit, standings: readonly (readonly [Subject, Standing])[]): Html | false {
  const { money, calendar } = visit.layout;
  const rows = standings.flatMap(([subject, standing]) => {
    const measure = visit.presentation.measure(subject.currency ?? null);
    return capsOf(money, subject, standing).map(({ period, to, cap, used, left }): Row => {
      const figures = [cap, used, left].map((amount) => measure.figure(amount));
      return { cells: [PERIODS[period], dayAt(calendar.zone, new Date(to)), subject.currency ?? "", ...figures] };
    });
  });
  const columns = ["Period", "Last day", "Currency", "Cap", "Used, with holds", "Left"];
  const table = { caption: "Caps", columns, rows, optional: ["Currency"], isStacked: true };
  return rows.length > 0 && section("Caps", tableHtml(table));
}
