"""One dispatcher's view of an incident."""

from collections.abc import Callable
from dataclasses import dataclass, field

from dashboard.order_editor import Proposal
from dashboard.state import session
from floodcore.geo import LonLat

TASKS = ("Orders", "Readings", "Report", "Crews out", "Log")
NEW_SITE, CLOSE_ROAD = "A new site", "A closed road"


@dataclass
class Desk:
    outlives_scenario = True
    #: The log's file name, without its suffix.
    incident: str | None = None
    starting: bool = False
    task: str = TASKS[0]
    editing: bool = False
    proposal: Proposal = field(default_factory=Proposal)
    #: The incident and the commit after which the proposal was begun; a later commit makes it void.
    proposal_after: tuple[object, ...] = ()
    reporting: str = NEW_SITE
    clicked: LonLat | None = None

    def act(self, action: Callable[[], object]) -> None:
        """Record something, and if that worked, go back to the orders."""
        if session().attempt(action):
            self.task, self.clicked = TASKS[0], None
