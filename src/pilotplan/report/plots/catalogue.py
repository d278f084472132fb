"""Which plots a result has, and what each shows in words. The names of the kinds are public."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pilotplan.analysis.fit import Fit
from pilotplan.analysis.matrices import INTERCEPT
from pilotplan.examples import Demo
from pilotplan.inference.smd import SmdInterval
from pilotplan.planning.cells import Between
from pilotplan.planning.comparison import DesignComparison
from pilotplan.planning.result import Plan
from pilotplan.replication.replicate import Replication
from pilotplan.report.figures import brief, count, percent, significant
from pilotplan.report.plots import intervals, scores, simulated, sizes, teaching
from pilotplan.report.plots.intervals import Row, plan_key, true_effect
from pilotplan.result import Result
from pilotplan.simulation.simulate import Simulation
from pilotplan.spss.results import Command, SyntaxRun

_ROWS_IN_WORDS = 8
# In standard deviations, for the teaching figures of a plan that names no effect.
_MEDIUM_EFFECT = 0.5


class Picture(NamedTuple):
    title: str
    details: str
    draw: Callable[[], Figure]
    in_report: bool = True

    @property
    def alt(self) -> str:
        return f"{self.title}. {self.details}"


def pictures(result: Result) -> dict[str, Picture]:
    """By kind, the main one first."""
    match result:
        case Fit():
            return _of_fit(result)
        case Plan():
            return _of_plans({"": result}) | _for_teaching(result)
        case Simulation():
            return _of_simulations({"": result})
        case Replication():
            return _of_plans(_both_plans(result)) | _of_fit(result.analysis)
        case DesignComparison():
            return _of_plans({name: plan for name, plan in result.plans.items() if plan})
        case Demo():
            return pictures(result.between)
        case SmdInterval():
            rows = [Row(f"Groups of {count(result.n1)} and {count(result.n2)}", result.d, result.lower, result.upper)]
            return {"contrasts": _estimates("Cohen's d", rows, f"d, with {percent(result.level)} CI")}
        case SyntaxRun():
            return _of_commands(result.commands)
        case Command():
            return _of_commands([result])
        case _:
            return {}


def _estimates(title: str, rows: Sequence[Row], axis_label: str, note: str = "") -> Picture:
    return Picture(title, _in_words(rows), partial(intervals.estimates, rows, axis_label, note))


def _in_words(rows: Sequence[Row]) -> str:
    sentences = [
        f"{row.name}{f', {row.label},' if row.label else ''} is {significant(row.estimate, 3)}"
        + f", from {significant(row.lower, 3)} to {significant(row.upper, 3)}" * bool(np.isfinite(row.lower))
        for row in rows[:_ROWS_IN_WORDS]
    ]
    more = len(rows) - len(sentences)
    return "; ".join(sentences) + (f"; and {more} more." if more else ".")


def _rows(found: Sequence[Mapping[str, Any]]) -> list[Row]:
    return [Row(row["name"], row["estimate"], row["lower"], row["upper"], row.get("label", "")) for row in found]


def _of_fit(fit: Fit) -> dict[str, Picture]:
    outcome, level = fit.spec.outcome, percent(fit.spec.level)
    # A model without factors has only its slopes to show.
    what, rows = "Contrasts", fit._contrast_rows
    if not rows:
        every = fit._coefficient_rows
        what, rows = "Coefficients", [row for row in every if row["name"] != INTERCEPT] or every
    found = {
        "contrasts": _estimates(
            f"{what} for {outcome}, with {level} confidence intervals",
            _rows(rows),
            f"Estimate for {outcome}, with {level} CI",
            "Intervals are adjusted for multiple comparisons, as in the table." * bool(fit.adjustments),
        )
    }
    if fit.layout.factors:
        title = f"Cell means of {outcome}{', with the scores' if fit.sample else ''}"
        found["means"] = Picture(title, _in_words(_rows(fit._mean_rows)), partial(scores.means, fit))
    if fit.sample:
        details = "The residuals against the fitted values, and against the quantiles of a normal distribution."
        found["residuals"] = Picture("Residual checks", details, partial(scores.residuals, fit))
    return found


def _of_commands(commands: Sequence[Command]) -> dict[str, Picture]:
    """The contrasts of all the procedures in SPSS syntax. Each row names what the rows do not share."""
    asking = [command for command in commands if len(command.contrasts)]
    if not asking:
        return {}
    levels = {percent(command.level) for command in asking}
    outcomes = {command.outcome for command in asking}

    def source(command: Command) -> str:
        level = f", {percent(command.level)} CI" * (len(levels) > 1)
        return f"{command.outcome}, {command.procedure} on line {command.line}{level}" * (len(asking) > 1)

    rows = [
        Row(str(name), row["estimate"], row["lower"], row["upper"], source(command))
        for command in asking
        for name, row in command.contrasts.iterrows()
    ]
    subject = f" for {asking[0].outcome}" * (len(outcomes) == 1)
    level = f"{percent(asking[0].level)} " * (len(levels) == 1)
    title = f"Contrasts{subject}, with {level}confidence intervals"
    return {"contrasts": _estimates(title, rows, f"Estimate{subject}, with {level}CI")}


def _both_plans(result: Replication) -> dict[str, Plan]:
    if result.plan and result.plan is result.safeguarded_plan:
        return {"": result.plan}
    plans = {"Textbook": result.plan, "Safeguarded": result.safeguarded_plan}
    return {name: plan for name, plan in plans.items() if plan}


def _of_plans(plans: Mapping[str, Plan]) -> dict[str, Picture]:
    if not plans:
        return {}
    first = next(iter(plans.values()))
    marked = "; ".join(plan_key(name, plan) for name, plan in plans.items())
    target = f" The target is {brief(first.moe)}." if first.moe else ""
    found = {}
    if first.trade_off:
        found["trade-off"] = Picture(
            "Pairs of participants and stimuli that meet the target",
            f"More of one allows fewer of the other. The {sizes.best_pair(first)} is marked. {marked}.",
            partial(sizes.trade_off, plans),
        )
    found["precision"] = Picture(
        f"Margin of error against the number of {sizes.size_label(first).lower()}",
        f"The planned size is marked. {marked}.{target}",
        partial(sizes.precision, plans),
    )
    margins = "; ".join(
        f"{significant(plan.expected_moe, 3)} for {plan_key(name, plan)}" for name, plan in plans.items()
    )
    found["expected"] = Picture(
        "Expected intervals at the planned size",
        f"The expected margin of error of {first.deciding.contrast.name} is {margins}.",
        partial(intervals.expected, plans),
    )
    checked = {name: p.simulation for name, p in plans.items() if isinstance(p.simulation, Simulation)}
    return found | (_of_simulations(checked) if checked else {})


def _of_simulations(simulations: Mapping[str, Simulation]) -> dict[str, Picture]:
    title = "Margins of error in simulated studies, against the formula"
    draw = partial(simulated.simulation, simulations)
    return {"simulation": Picture(title, simulated.outcome_words(simulations), draw)}


def _for_teaching(plan: Plan) -> dict[str, Picture]:
    """Only where the plan is about the plain difference that these figures show."""
    design, weights = plan.design, plan.deciding.contrast.weights
    if not isinstance(design, Between) or sorted(weights) != [-1, 1]:
        return {}
    effect = true_effect(plan)
    difference = _MEDIUM_EFFECT * design.sd if effect is None else effect
    details = (
        f"For a difference of {brief(difference)}, an SD of {brief(design.sd)} and {count(plan.n)} participants "
        f"per group, the expected margin of error is {significant(plan.expected_moe, 3)}."
    )
    figures = {
        "populations": ("Two normal populations", teaching.populations),
        "sampling-distribution": ("The sampling distribution of the difference", teaching.sampling_distribution),
        "t-distribution": ("The distribution of t, with the power shaded", teaching.t_distribution),
        "expected-means": ("The expected means and their difference", teaching.expected_results),
    }
    return {
        kind: Picture(title, details, partial(draw, difference, design.sd, plan.n, plan.goal.level), False)
        for kind, (title, draw) in figures.items()
    }
