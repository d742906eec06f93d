// The one door through which the viewer and the CLI reach the library. It is not part of the package's API.
// A name that is not listed here can change without affecting either of them.

export { ADVICE, NOT_CHECKED } from "./presenting/advice.js";
export { csvFormat } from "./presenting/exports/csv-lines.js";
export { statementHeading, statementRows } from "./presenting/exports/csv-statement.js";
export { BYTE_ORDER_MARK, Csv, type CsvCell } from "./presenting/exports/csv.js";
export { exported, type Format } from "./presenting/exports/entries.js";
export { hledgerFormat } from "./presenting/exports/hledger.js";
export { extended, jsonl } from "./presenting/exports/jsonl.js";
export { labelOf, populatable } from "./presenting/labels.js";
export { closingNotes, closingStatus, findUnfinished, unfinishedNote } from "./presenting/tables/closings.js";
export { columnsOf, spanOf } from "./presenting/tables/columns.js";
export {
  BALANCE_SHEET,
  balanceNote,
  type Dates,
  datesOfColumns,
  type FinancialRow,
  type FinancialStatement,
  INCOME_STATEMENT,
  sumsOfColumns,
  wholeColumns,
} from "./presenting/tables/financial.js";
export { byPeriodAndAccount, findKey, groupRows, type GroupTableRow } from "./presenting/tables/groups.js";
export {
  CREDITS_MINUS_DEBITS,
  currenciesLeftOut,
  DOES_NOT_BALANCE,
  findMixedCurrency,
  leftOutNote,
  mixedNote,
  roundingLabel,
} from "./presenting/tables/notes.js";
export { type OutlineNode, outlineOf, type OutlineOptions, type OutlineRow } from "./presenting/tables/outline.js";
export { findMoney, Presentation, sortedCurrencies } from "./presenting/tables/presentation.js";
export { Scope } from "./presenting/tables/scope.js";
export { trialColumns, type TrialFigure, trialTable } from "./presenting/tables/trial-balance.js";
export { PROBLEM_TITLES } from "./presenting/titles.js";

export { defineLedger } from "./book/ledger.js";
export { type LedgerState, parseSettings, stateOf } from "./book/settings.js";
export type { Ledger } from "./book/typed-ledger.js";

export { accountsOf, bookNames } from "./reading/accounts.js";
export { cursorAfter, parseCursor, sealCursor } from "./reading/cursor.js";
export { type GroupKey, JOURNAL, parseKeys } from "./reading/groups/keys.js";
export { eachPeriod } from "./reading/groups/periods.js";
export { HOLD_STATUSES, holdPage, type HoldPage } from "./reading/hold-pages.js";
export { batchesOf, linesOf } from "./reading/lines.js";
export { withJournalsFound } from "./reading/lookups.js";
export { type Place, placeAfter, rangesAfter, wholeEntryAt } from "./reading/order.js";
export { pageOf } from "./reading/pages.js";
export { populate, populateValues, type Population } from "./reading/populate.js";
export { leftToRefund, type LeftToRefund } from "./reading/refundable.js";
export { type AccountTypes, normalSignOf, TYPES_ASSUMED, USUAL_TYPES } from "./reading/reports/account-types.js";
export { financialsOf, type SectionName } from "./reading/reports/financial.js";
export type { Measure } from "./reading/reports/measure.js";
export { accountSums } from "./reading/reports/request.js";
export { openingOf, RunningBalance, type StatementPage, statementPage } from "./reading/reports/statement.js";
export type { Branch } from "./reading/reports/tree.js";
export { trialSums, type TrialSums } from "./reading/reports/trial-balance.js";
export { collapseBelow, collapseToFit, subtotalsOf } from "./reading/sums.js";
export { parseChecks, verify, verifyUndefined } from "./reading/verify/verify.js";

export { keyId } from "./writing/keys.js";

export { closingsOf, presentClosing } from "./rules/closings/closings.js";
export { findHolds, hasExpired, openAt } from "./rules/holds/open-holds.js";
export { capturesOf, HoldOutcome, outcomesOf } from "./rules/holds/outcome.js";
export { capsOf } from "./rules/limits/caps.js";
export { ACCOUNTS_AT_ONCE, type Excess, findExcesses } from "./rules/limits/excesses.js";
export { ignoredIn, withoutIgnored } from "./rules/limits/ignoring.js";
export { keyOf, type Move, movesOf, type Subject } from "./rules/limits/moves.js";
export { readStandings } from "./rules/limits/read.js";
export { balanceAt, EMPTY, extremeOf, type Standing } from "./rules/limits/standing.js";
export { statusOf, termsId } from "./rules/limits/terms.js";
export { VoidChains } from "./rules/voids/chains.js";
export { refundedLineOf } from "./rules/voids/reversal.js";

export { metaKey } from "./queries/zod-field.js";
export { parseQuery } from "./queries/parse.js";
export { otherFormsOf } from "./queries/stored-forms.js";
export { parseTextQuery } from "./queries/text.js";

export { canSearchHistory, linesBehind, rebuild, searchLagMs, sumEach, sumLines, upkeepDone } from "./cache/index.js";

export { serverTime } from "./storage/clock.js";
export { distinctValues, EXACT } from "./storage/collection.js";
export { databaseOf } from "./storage/connection.js";
export type { NewLine, StoredHold, StoredJournal, StoredKey, StoredLine, StoredTerms } from "./storage/documents.js";
export { CODE, hasCode, isOutage, isRefusal } from "./storage/failures.js";
export { inSnapshotSession, withView } from "./storage/isolation.js";
export { before, filterOf, narrow, type Selection } from "./storage/selection.js";
export { createEverything, indexesIn, missingIndexes, nameOf, rolesOf } from "./storage/setup.js";
export { ID_PREFIXES, idsOfBook, startOfIds } from "./storage/shards/book-ranges.js";
export { isSharded, shardsOfBook } from "./storage/shards/locations.js";
export { openStore, type Store } from "./storage/store.js";
export type { Subtotal } from "./storage/subtotals.js";
export { tuning } from "./storage/tuning.js";
export { ignore, Turns, waitAtMost } from "./storage/turns.js";
export { about, plainView, type View } from "./storage/view.js";

export type { ProblemKind, VerifyReport } from "./infer/problems.js";
export type { AnyReferred } from "./infer/referred.js";
export type { Defined } from "./infer/shape.js";

export { boundIn, LIMITS } from "./schemas/bounds.js";
export { NORMAL_SIGN } from "./schemas/chart.js";
export type { CustomFields } from "./schemas/custom-fields.js";
export { type CheckedDefinition, parseDefinition } from "./schemas/definition.js";
export { type Index, JOURNAL_DATE_INDEX, LINE_DATE_INDEX, LOCK_INDEX_NAME, NEWEST_FIRST } from "./schemas/indexes.js";
export { CORE_JOURNAL_KEYS, type Ignorable } from "./schemas/journal.js";
export { type BookSettings, buildLayout, type Layout, readOnlyCopy, type Role } from "./schemas/layout.js";
export type { Table } from "./schemas/model.js";
export { enumOf } from "./schemas/places.js";
export { CORE_LINE_KEYS } from "./schemas/transaction.js";
export { zodAt } from "./schemas/zod-fields.js";
export { formsOf, typeOf, type Zod } from "./schemas/zod.js";

export { depthOf, inNaturalOrder, inTreeOrder, lineage, subtreesCondition } from "./values/accounts.js";
export { Decimal } from "./values/amounts/decimal.js";
export { columnPrinter, Figure } from "./values/amounts/figure.js";
export { readAmount } from "./values/amounts/money.js";
export { toDecimal128 } from "./values/amounts/server.js";
export { addSums, debitsOf, netOf, NOTHING } from "./values/amounts/sum.js";
export { groupBy, inBatches } from "./values/batches.js";
export { isLedgerError } from "./values/errors/guard.js";
export {
  ConsistencyError,
  HOW_TO_GET_A_REPLICA_SET,
  InvalidInputError,
  MediciError,
  show,
  warnOnce,
} from "./values/errors/index.js";
export { distinctIds, isId, type ObjectId, parseId } from "./values/ids.js";
export { faultInName, parseName } from "./values/names.js";
export { literally } from "./values/patterns.js";
export { type Fields, isPlainObject, parseCount, parseFields, refuseOtherKeys, snapshot } from "./values/plain.js";
export { json, printable, withThousands } from "./values/printable.js";
export { checkKey } from "./values/storable.js";
export { DAY_MS, isDate } from "./values/time/dates.js";
export { dayAt, momentAt, type Period, PERIOD_LENGTHS, type PeriodLength, periodNamed } from "./values/time/periods.js";
export { Zone } from "./values/time/zone.js";
