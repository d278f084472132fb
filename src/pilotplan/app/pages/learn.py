"""Learn: what a size buys, in four figures about two groups."""

from dataclasses import replace
from functools import partial

import pilotplan as pp
from pilotplan import checks
from pilotplan.app.call import Call
from pilotplan.app.form import Form
from pilotplan.app.pages import shared
from pilotplan.app.view import Picture, View, plan_headlines, view_of
from pilotplan.app.workspace import Workspace
from pilotplan.report.figures import brief, chance, count, degrees, percent, significant
from pilotplan.report.plots import teaching


def learn(form: Form, _: Workspace) -> View | None:
    form.section("Two groups")
    difference = form.number("difference", "Difference", "0.5", needed=True, half=True)
    sd = form.number("sd", "Standard deviation", "1", needed=True, half=True)
    form.number("n", "Size per group", "20", needed=form.action != "plan", whole=True)
    form.section("Plan a size")
    shared.f_field(form, "0.5")
    shared.assurance_field(form)
    form.add("action", "", "Plan the size", extra="plan", hint="Fills in the size, and redraws the figures.")
    form.section("More options", folded=True)
    shared.level_field(form)
    if form.sound and difference is not None:
        with form.trying():
            options = {"levels": "2", **form.options, "effect": difference / checks.positive(sd, "sd")}
            del options["difference"]
            if form.action == "plan":
                options.pop("n", None)
                form.change("n", str(_plan(Call("plan between", options)).n))
                options["n"] = int(form.fields["n"].value)
            call = Call("plan between", options)
            plan = _plan(call)
            return replace(view_of(plan, call, (), plan_headlines(plan)), shown=_pictures(plan, difference), folded=())
    return None


def _plan(call: Call) -> pp.Plan:
    result = call.run()
    assert isinstance(result, pp.Plan)
    return result


def _pictures(plan: pp.Plan, difference: float) -> list[Picture]:
    sd, level, moe = plan.design.sd, plan.goal.level, significant(plan.expected_moe, 3)
    lessons = [
        (
            teaching.populations,
            "1. The populations",
            f"Two normal populations, {brief(difference)} apart, each with a standard deviation of {brief(sd)}. "
            f"A study draws {count(plan.n)} from each.",
        ),
        (
            teaching.sampling_distribution,
            "2. The difference, over many studies",
            f"Each study finds another difference. Their standard deviation is the standard error, "
            f"{significant(plan.deciding.se, 3)}, and the expected margin of error is {moe}.",
        ),
        (
            teaching.t_distribution,
            "3. The t test",
            f"With {degrees(plan.df)} df, t falls beyond a critical value in {chance(plan.power)} of studies. "
            "That is the power.",
        ),
        (
            teaching.expected_results,
            "4. What a study can expect",
            f"The two means and their difference, with {percent(level)} intervals. "
            f"The interval of the difference reaches {moe} to either side.",
        ),
    ]
    return [
        Picture(draw.__name__, title, partial(draw, difference, sd, plan.n, level), partial(str, words), words)
        for draw, title, words in lessons
    ]
