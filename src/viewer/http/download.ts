// A page as a CSV file.
import { BYTE_ORDER_MARK, Csv } from "../../internal.js";
import type { Page } from "../parts/frame.js";
import { NotFound, type Visit } from "../visit.js";
import { reply, type Reply } from "./reply.js";

/** Such as `statement-Main-Assets-Bank-EUR-from-2026-09-01.csv`. It has only letters, digits and hyphens. */
function fileName(visit: Visit, { scope }: Page): string {
  const parts = [
    visit.path.slice(1) || "books",
    visit.bookName,
    visit.text("account"),
    scope?.currency,
    scope?.from && `from ${scope.from}`,
    scope?.to && `to ${scope.to}`,
  ];
  const words = parts.flatMap(
    (part) =>
      [...(part ?? "")]
        .slice(0, 50)
        .join("")
        .match(/[\p{L}\p{M}\p{N}]+/gu) ?? [],
  );
  return `${words.join("-")}.csv`;
}

export async function download(visit: Visit, page: Page): Promise<Reply> {
  if (!page.csv) throw new NotFound("This page has no CSV.");
  if (visit.form?.used) page.scope?.noting(`Filters: ${visit.form.used}.`);
  const csv = new Csv(visit.choice("separator", [",", ";"]), visit.choice("decimal", ["point", "comma"]) === "comma");
  const name = fileName(visit, page);
  const disposition = `attachment; filename="${name.replace(/[^ -~]/gu, "_")}"; filename*=UTF-8''${encodeURIComponent(name)}`;
  let hasStarted = false;
  async function* pieces(): AsyncGenerator<string> {
    try {
      yield* page.csv!(csv);
    } catch (error) {
      if (hasStarted) visit.callbacks.onError(error);
      throw error;
    }
  }
  // What fails at once still gets an error page.
  const more = pieces();
  const first: string = (await more.next()).value ?? "";
  hasStarted = true;
  const text = first.startsWith(BYTE_ORDER_MARK) ? first : BYTE_ORDER_MARK + first;
  return { ...reply(200, "text/csv", text, { "Content-Disposition": disposition }), more };
}
