"""The types that a desk takes and returns. The command line, the server and the demo import them from here."""

from indexdesk.access.files import File
from indexdesk.access.progress import Progress
from indexdesk.evening.watch import Watch
from indexdesk.importing.formats.dates import ORDERS, Order
from indexdesk.importing.formats.documents import Document
from indexdesk.importing.formats.numbers import MARKS
from indexdesk.importing.formats.tables import TableSource, Upload
from indexdesk.importing.importer import Imported
from indexdesk.importing.options import ActionsToTake
from indexdesk.importing.review import Understood
from indexdesk.workflows.approval.deciding import Staging
from indexdesk.workflows.closing.acceptances import Checked
from indexdesk.workflows.closing.close import Closed
from indexdesk.workflows.closing.disruptions import DisruptionRow
from indexdesk.workflows.closing.preview import Preview, Provisional
from indexdesk.workflows.committee.effect.shown import MotionEffect
from indexdesk.workflows.committee.settings import RuleSetting
from indexdesk.workflows.corrections.decisions import Impact, LevelChange, Notice
from indexdesk.workflows.corrections.revert import Reverted
from indexdesk.workflows.intraday.live import Accepted, LiveRounds
from indexdesk.workflows.intraday.rounds import IntradayLevel
from indexdesk.workflows.reading.commits import Commits, Entry, EventRow, NotFound, Search
from indexdesk.workflows.reading.market_data import CorporateAction, Price, SecurityRow
from indexdesk.workflows.reading.overview import IndexOverview
from indexdesk.workflows.reading.performance import Analysis, Contribution
from indexdesk.workflows.reading.queries import IndexSummary, Level, Rebalance
from indexdesk.workflows.reading.status import Survey, Task
from indexdesk.workflows.selections.report import SelectionReport, Verdict
from indexdesk.workflows.trials.backtest import TrialLevel
from indexdesk.workflows.verification.verify import Finding
from ledger.events.committees import Choice, Terms
from ledger.events.indices import CorrectionDecided
from ledger.prose import Change
from ledger.store.copying import Copied
from projections.analytics.comparison import Compared
from projections.audit.findings import Audit
from projections.facts.committees import Quorum
from projections.history.holdings import Holding
from projections.intraday.audit import IntradayAudit
from projections.rows import Rows

__all__ = [
    "MARKS",
    "ORDERS",
    "Accepted",
    "ActionsToTake",
    "Analysis",
    "Audit",
    "Change",
    "Checked",
    "Choice",
    "Closed",
    "Commits",
    "Compared",
    "Contribution",
    "Copied",
    "CorporateAction",
    "CorrectionDecided",
    "DisruptionRow",
    "Document",
    "Entry",
    "EventRow",
    "File",
    "Finding",
    "Holding",
    "Impact",
    "Imported",
    "IndexOverview",
    "IndexSummary",
    "IntradayAudit",
    "IntradayLevel",
    "Level",
    "LevelChange",
    "LiveRounds",
    "MotionEffect",
    "NotFound",
    "Notice",
    "Order",
    "Preview",
    "Price",
    "Progress",
    "Provisional",
    "Quorum",
    "Rebalance",
    "Reverted",
    "Rows",
    "RuleSetting",
    "Search",
    "SecurityRow",
    "SelectionReport",
    "Staging",
    "Survey",
    "TableSource",
    "Task",
    "Terms",
    "TrialLevel",
    "Understood",
    "Upload",
    "Verdict",
    "Watch",
]
