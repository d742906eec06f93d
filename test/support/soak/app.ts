// The app that the soak runs: its books, its charts and its limits. This is plain data, which the checker shares.

export const BOUNDS = { min: 0, max: 500 };
export const WALLETS = ["0", "1", "2", "3", "4", "5"].map((id) => `Wallets:${id}`);

/** A card must be opened, and has a cap for a year. No earlier release knows such a rule, so its soak has no cards. */
export const CARDS = ["Cards:1", "Cards:2"];
export const CAP = 100;
export const HAS_CAPS = (process.env.SOAK_RELEASE ?? "ours") === "ours";

/** An edit of a sealed line would break its seal, so the books that are closed are not those that are edited. */
export const CLOSED_BOOKS = ["Closed 1", "Closed 2"];
export const EDITED_BY_MODEL = "Edited by model";
export const EDITED_BY_DRIVER = "Edited by driver";
export const BOOKS = [...CLOSED_BOOKS, EDITED_BY_MODEL, EDITED_BY_DRIVER];

/** How long an edit by the driver may go unnoticed. The docs promise `balanceSnapshotSec`, where that is under 15. */
export const NOTICE_MS = 2_000;

export function optionsOf(book) {
  return { precision: 0, ...(book === EDITED_BY_DRIVER && { balanceSnapshotSec: NOTICE_MS / 1000 }) };
}

const accounts = {
  Cash: { type: "asset" },
  Sales: { type: "income" },
  Fees: { type: "income" },
  "Wallets:*": { type: "liability", ...BOUNDS },
  ...(HAS_CAPS && { "Cards:*": { type: "liability", mustOpen: true, caps: { year: CAP } } }),
};

/** `verify` finds any journal that was stored without it. */
const journal = { origin: { type: "String", default: "app" } };

/** Two versions of the app, as during a deploy. No entry uses the account that the second one adds. */
export const DEFINITIONS = [
  { accounts, closing: true, journal },
  { accounts: { ...accounts, "Loans:*": { type: "asset", min: 0 } }, closing: true, journal },
];

/** The ids of the app's own documents that its transactions compete for. */
export const ITEMS = [0, 1, 2, 3];
