// The parameters by which a report's link narrows a list to the lines of one figure. They have no control.
import { typesAsked } from "../search/types.js";
import type { Visit } from "../visit.js";

export const NARROWING = ["type", "by", "is", "own"];

/** Says which of them are in force. */
export function narrowingNote(visit: Visit): string {
  const by = visit.text("by");
  const notes = [
    typesAsked(visit) && `of accounts of the type ${typesAsked(visit)!.join(" or ")}`,
    by !== undefined &&
      `whose ${by} is ${visit.text("is") === "null" ? "not set" : visit.text("is")!.replace(/^\{"\$\w+":(.*)\}$/, "$1")}`,
    visit.params.has("own") && "of the account itself, without its sub-accounts",
  ].filter(Boolean);
  return notes.length > 0 ? `Only lines ${notes.join(", and ")}.` : "";
}
