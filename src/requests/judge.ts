// Runs a commit's own checks on the extras or the journal's fields of a request, and stores nothing.
import { PATH, type Path } from "../schemas/issues.js";
import type { Layout } from "../schemas/layout.js";
import { InvalidInputError, MediciError, type TransactionError, type ValidationIssue } from "../values/errors/index.js";
import { newId } from "../values/ids.js";
import { type Fields, isPlainObject } from "../values/plain.js";
import { Caster } from "../writing/drafts/caster.js";
import { routeExtras, withJournalFields } from "../writing/drafts/line.js";

/** The app decides these, and not its caller. */
const NOT_FROM_REQUESTS = ["memo", "meta", "timestamp"];

/** Core fields for the app's validators to look at, since a request's entry does not exist yet. */
function standIn(): Fields {
  return { datetime: new Date(), book: "Book", memo: "" };
}

/** An `InvalidInputError` that has no whole path has its keys either as its field, or as its value. */
function pathIn(error: MediciError, given: Fields): Path {
  if (PATH in error) return error[PATH] as Path;
  const named = error instanceof InvalidInputError ? [error.field, error.value] : [];
  const paths = named.flatMap((name) =>
    typeof name === "string" ? [[name], name.replace(/^(meta|journal)\./, "").split(".")] : [],
  );
  return paths.find(([top]) => Object.hasOwn(given, top!)) ?? [];
}

async function issuesOf(
  layout: Layout,
  given: unknown,
  core: Fields,
  cast: (caster: Caster, given: Fields) => unknown,
): Promise<ValidationIssue[]> {
  if (!isPlainObject(given)) return [{ path: [], message: "Expected an object" }];
  const standIns = Object.keys(core);
  try {
    const caster = new Caster(layout);
    await cast(caster, given);
    caster.finish();
    return [];
  } catch (error) {
    if (!(error instanceof MediciError)) throw error;
    const issues = (error as TransactionError).issues ?? [{ path: pathIn(error, given), message: error.message }];
    // A whole Schema may have validators on core fields, which would only judge the stand-ins.
    return issues.filter(({ path: [top] }) => !standIns.includes(top as string) || Object.hasOwn(given, top!));
  }
}

export function extrasIssues(layout: Layout, extras: unknown): Promise<ValidationIssue[]> {
  const account = { accounts: "Account", account_path: ["Account"] };
  const [currency] = layout.money.currencies?.keys() ?? [];
  const line = {
    ...standIn(),
    ...account,
    ...(currency && { currency }),
    credit: 0,
    debit: 0,
    _journal: newId(),
    timestamp: new Date(),
  };
  return issuesOf(layout, extras, line, (caster, given) => {
    const refused = layout.money.currencies ? [...NOT_FROM_REQUESTS, "currency"] : NOT_FROM_REQUESTS;
    const key = refused.find((each) => given[each] !== undefined);
    if (key) throw new InvalidInputError("key", key, "a request cannot set it here");
    return caster.line(line, routeExtras(layout, given, { memo: undefined, custom: {}, meta: {} }), 0);
  });
}

export function journalIssues(layout: Layout, fields: unknown): Promise<ValidationIssue[]> {
  const journal = { ...standIn(), _id: newId(), _transactions: [] };
  return issuesOf(layout, fields, journal, (caster, given) => {
    const custom = withJournalFields(layout, {}, given);
    return caster.journal(journal, { custom, aliases: layout.journalFields.aliasesIn(given) });
  });
}
