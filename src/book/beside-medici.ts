// Medici and the default ledger give their Mongoose models the same names, so one process cannot use both.
import type { Connection } from "mongoose";
import { warnOnce } from "../values/errors/index.js";

/** Only Medici has a model of this name. */
const MEDICI_MODEL = "Medici_Balance";

/** Warns if Medici has been imported, or as soon as it is. */
export function warnIfBesideMedici(connection: Connection): void {
  const message = `This process has imported both "medici" and "typed-ledger". Their Mongoose models have the same names, so Medici's calls can hang or throw. Change every import of "medici" at once.`;
  const warn = (): void => warnOnce(connection, "MEDICI_IMPORTED", message);
  if (connection.models[MEDICI_MODEL]) warn();
  else connection.on("model", ({ modelName }: { modelName: string }) => modelName === MEDICI_MODEL && warn());
}
