"""One dispatcher's view of an incident."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dashboard.order_editor import Proposal
from dashboard.state import session
from floodcore.dispatch.problem.plan import Order
from floodcore.gazetteer import Found
from floodcore.incident.entries import CallTaken
from floodcore.incident.state import State
from floodcore.settings import FloodMapSettings

TASKS = ORDERS, CALL, JOBS, CREWS, READINGS, REPORT, COVER, LOG = (
    "Orders", "Call", "Jobs", "Crews", "Readings", "Report", "Cover", "Log"
)  # fmt: skip
#: The tasks that a button opens. ``MORE`` holds the rare controls.
OTHER_TASKS = MORE, FORECAST, SENSORS = "More", "Forecast", "Sensors"
REPORTS = CLOSE_ROAD, NEW_SITE, STATION_OUT = "A closed road", "A new site", "A station out"
LONGEST_NAME = 80

Action = Callable[[], object]


@dataclass
class Operator:
    outlives_scenario = True
    kept_as = "operator"
    name: str = ""


@dataclass(frozen=True)
class Question:
    reasons: Sequence[str]
    #: By the words on their buttons.
    answers: dict[str, Action]


@dataclass
class Seat:
    """Which incident this tab has open."""

    outlives_scenario = True
    #: The log's file name, without its suffix.
    incident: str | None = None
    starting: bool = False
    #: Why it was moved to this one.
    notice: str = ""
    desks: dict[str, "Desk"] = field(default_factory=dict)


@dataclass
class Desk:
    """What is half done in one incident."""

    incident: str
    task: str = ORDERS
    question: Question | None = None
    #: The place pointed at, and those that the last search offered.
    pin: Found | None = None
    found: list[Found] = field(default_factory=list)
    #: By the search, so the map has to go to it; a click is on the map already.
    is_pin_sought: bool = False
    editing: bool = False
    proposal: Proposal = field(default_factory=Proposal)
    #: The commits in force when the proposal was begun.
    proposal_after: int = 0
    reporting: str = CLOSE_ROAD
    crew: str | None = None
    job: str | None = None
    #: The call as it was when its form was filled in, so that only what is changed there is recorded.
    job_as_shown: CallTaken | None = None
    log_filter: str = ""
    log_page: int = 0
    shows_routine: bool = False
    #: A model run that has been uploaded but is not in use yet, and what has been said of it.
    run: tuple[Path, FloodMapSettings] | None = None
    _turns: dict[str, int] = field(default_factory=dict)

    def key(self, form: str) -> str:
        """Only this desk's own use of a form changes it, so no colleague's entry or tick of the clock wipes one."""
        return f"{form}-{self.incident}-{self._turns.get(form, 0)}"

    def empty(self, form: str) -> None:
        self._turns[form] = self._turns.get(form, 0) + 1

    def go(self, task: str) -> None:
        self.task, self.question = task, None

    def point_at(self, place: Found | None, *, sought: bool = False) -> None:
        self.pin, self.found, self.is_pin_sought, self.question = place, [], sought, None

    def drop_pin(self) -> None:
        self.point_at(None)
        self.empty("search")

    def open_crew(self, team: str) -> None:
        self.crew = team
        self.go(CREWS)

    def open_job(self, site: str) -> None:
        self.job, self.job_as_shown = site, None
        self.go(JOBS)

    def edit(self, state: State, orders: Sequence[Order]) -> None:
        self.editing, self.proposal_after = True, len(state.commits)
        self.proposal.reset(tuple(orders))
        self.go(ORDERS)

    def act(self, action: Action) -> None:
        """As a button's callback: a refusal becomes a message."""
        self.question = None
        session().attempt(action)

    def ask_first(self, reasons: Sequence[str], answer: str, action: Action) -> None:
        """With no reasons for doubt, the action is taken at once."""
        if reasons:
            self.question = Question(reasons, {answer: action})
        else:
            action()
