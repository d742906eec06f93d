// A page's cursor, `next`. It holds the position of the page's last line, and a hash of the query, so that it is
// refused with any other query.
import mongoose from "mongoose";
import type { StoredLine } from "../storage/documents.js";
import { filterOf, type Selection } from "../storage/selection.js";
import { digest } from "../values/digest.js";
import { InvalidInputError } from "../values/errors/index.js";
import { type LineOrder, type Place, placeAfter } from "./order.js";

const { BSON } = mongoose.mongo;

function sealed(place: string, selection: Selection, kind: string): string {
  const asked = selection.asked ?? selection;
  const query = [filterOf(asked), asked.excludeVoided ?? false, kind, ...(asked.ofJournal ?? [])];
  return `${place}.${digest([place, ...query], "ordered").slice(0, 16)}`;
}

/** `kind` names the read and its order, since the same position means something else in another. */
export function sealCursor(place: Place, selection: Selection, kind: string): string {
  return sealed(Buffer.from(BSON.serialize(place)).toString("base64url"), selection, kind);
}

export function cursorAfter(page: readonly StoredLine[], selection: Selection, order: LineOrder): string {
  return sealCursor(placeAfter(page), selection, order);
}

export function parseCursor(after: unknown, selection: Selection, kind: string): Place | undefined {
  if (after === undefined || after === null) return undefined;
  const place = String(after).split(".")[0]!;
  if (after !== sealed(place, selection, kind)) {
    throw new InvalidInputError("cursor", after, "it is damaged, or belongs to another query, order or book");
  }
  return BSON.deserialize(Buffer.from(place, "base64url")) as Place;
}
