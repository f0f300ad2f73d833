"""Runs a case from its first stage to its last."""

from collections.abc import Sequence

from floodcore.demand import SMALLEST_CREW
from floodcore.dispatch.case import Case
from floodcore.dispatch.given import check_orders
from floodcore.dispatch.ledger import Ledger
from floodcore.dispatch.plan import Order, Plan
from floodcore.dispatch.solve import solve
from floodcore.errors import Findings, some


def plan_case(case: Case, orders: Sequence[Order] = (), *, source: str = "orders") -> Plan:
    """Stages up to the last that ``orders`` names are taken as given; the rest are planned."""
    findings = Findings()
    ledger = _after_given(Ledger.opening(case), orders, source, findings)
    while not ledger.is_finished:
        problem = ledger.problem()
        ledger = ledger.after(solve(problem, case.dispatch.solve_limit_s), problem)
    all_orders = tuple(order for stage in ledger.stages for order in stage.orders)
    return Plan(ledger.stages, all_orders, (*findings.warnings, *_diluted(ledger)))


def _after_given(ledger: Ledger, orders: Sequence[Order], source: str, findings: Findings) -> Ledger:
    last = len(ledger.case.times) - 1
    for stage in sorted({order.stage for order in orders if not 0 <= order.stage <= last}):
        findings.problem(source, f"stage {stage}", "the scenario has no such stage", f"Use a stage from 0 to {last}")
    findings.raise_problems()
    for stage in range(max((order.stage + 1 for order in orders), default=0)):
        now = [order for order in orders if order.stage == stage]
        check_orders(ledger, now, source, findings)
        findings.raise_problems()
        ledger = ledger.after_given(now)
    return ledger


def _diluted(ledger: Ledger) -> list[str]:
    """Warns where the published rule gives a flooded site nobody only because other sites exist."""
    names = {site.id: site.name for site in ledger.case.sites}
    overlooked = {
        names[site.site]: None
        for stage in ledger.stages
        for site in stage.sites
        if site.risk and site.target.firefighters < SMALLEST_CREW <= site.target.called_for and not site.sent_before
    }
    if not overlooked or ledger.case.demand.rule != "shared":
        return []
    return [
        f"At some stage, {some(overlooked, 4)} had water and got nobody, because the published rule shares its weights "
        f"among all {len(names)} sites. The independent demand rule judges each site alone."
    ]
