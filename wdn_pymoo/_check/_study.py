"""A network or a design under all the scenarios of a study."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo._check._of_period import period_result, pumping_remarks
from wdn_pymoo._check._result import RISK_TABLES, CheckResult
from wdn_pymoo._core.progress import doing
from wdn_pymoo.errors import InputError
from wdn_pymoo.modelling import works_table
from wdn_pymoo.network import NetworkLike, load_network
from wdn_pymoo.problems import Headline, ModelOfParts, judged, judged_view, with_works


@doing("Checking the study")
def check_problem(problem: object, design: "NetworkLike | None") -> CheckResult:
    """Of a design's file, or else of the problem's network as it stands."""
    if not isinstance(problem, ModelOfParts):
        raise InputError(
            f"check takes design, sizing and pumping studies, not {type(problem).__name__}. Its run "
            "checks its designs in EPANET. For one file, use: wdn-pymoo check FILE.inp --min-pressure P."
        )
    network = problem.network if design is None else load_network(design)
    audit = problem.audit(None if design is None else network)
    judgement, verdict = audit.judgement, audit.verdict
    adrift = np.zeros(len(judgement.system.node_ids), dtype=bool)
    result = period_result(judgement.system, judgement, audit.service, adrift)
    works = (
        None if design is None else works_table(audit.works, {}, judgement.system).drop(columns="without_it")
    )
    costs = pd.Series(audit.costs, name="cost", dtype=float)
    risks = {name: judgement.tables.get(f"{name}.csv") for name in RISK_TABLES}
    result = result._with_tables({name: table for name, table in risks.items() if table is not None})
    fire_flow = judgement.tables.get("fire-flow.csv")
    storage = judgement.tables.get("storage.csv")
    shown = {"Hydrants": fire_flow, "Storage": storage}
    view = with_works(judged_view(judgement, audit.service.min_pressure), audit.works, audit.beside)
    totals = {"life-cycle cost": costs.sum()} if len(costs) > 1 else {}
    view = replace(
        view,
        criteria=judged(verdict.findings),
        tables={title: table for title, table in shown.items() if table is not None and len(table)}
        | dict(result.view.tables),
        headlines=tuple(
            Headline(name.capitalize(), cost, audit.currency)
            for name, cost in {**totals, **costs}.items()
            if design is not None or name == "energy"
        ),
        currency=audit.currency,
        works=works,
    )
    energy = pumping_remarks(result, "study")
    return replace(
        result,
        network=network,
        verdict=verdict,
        remarks=(*verdict.reasons()[len(verdict.failures) :], *energy, *audit.notes, *network.notes),
        view=view.judged_by(verdict),
        scenarios=audit.table(),
        fire_flow=fire_flow,
        storage=storage,
        works=works,
        costs=costs,
    )
