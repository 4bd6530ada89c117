"""`bayesmort forecast`."""

from pathlib import Path
from typing import Annotated

import typer

from bayesmort.cli import assumptions, extras, fitting, selection
from bayesmort.cli.flags import listed, option, whole_numbers, with_groups
from bayesmort.cli.messages import NOT_CONVERGED, plain_messages
from bayesmort.support.arguments import check_choice, check_count, check_share

DEFAULT_MODEL = "fuzzy-random-lc"
DEFAULT_JOINT_MODEL = "joint-adaptive-fuzzy-lc"
_MODEL_ADVICE = (
    f"The default model is {DEFAULT_MODEL}. For forecasting, use --model adaptive-fuzzy-lc."
)


@with_groups
def forecast(
    source: selection.Source = None,
    sex: selection.Sex = None,
    selected: selection.Selection = selection.EVERYTHING,
    model: Annotated[
        str | None,
        option(f"See 'bayesmort models'. {_MODEL_ADVICE} With --by it is {DEFAULT_JOINT_MODEL}."),
    ] = None,
    spec: fitting.Spec = None,
    how: fitting.Fitting = fitting.AS_SPECIFIED,
    horizon: Annotated[int, option("Years ahead, or periods.", "Forecast")] = 20,
    level: Annotated[float, option("The intervals' probability.", "Forecast")] = 0.9,
    jump_off: Annotated[str, option("Start from fitted or observed rates.", "Forecast")] = "fitted",
    out: Annotated[Path, option("The folder for the files.", "Forecast")] = Path("forecast"),
    report: Annotated[bool, option("Write report.html.", "Forecast")] = True,
    stated: assumptions.Assumptions = assumptions.NONE,
    export: extras.Export = None,
    life_table: extras.LifeTable = False,
    improvement: extras.Improvement = False,
    cohort: extras.Cohort = None,
    interest: extras.Interest = None,
    term: extras.Term = None,
    deferral: extras.Deferral = 0,
    frequency: extras.Frequency = 1,
    interpolation: extras.Interpolation = "standard",
    closing: extras.Closing = None,
    closing_ages: extras.ClosingAges = None,
    law: extras.Law = None,
    law_ages: extras.LawAges = None,
    progress: fitting.Progress = True,
) -> None:
    """Fit a model, and write forecasts of death rates, life expectancy, life tables and prices."""
    with plain_messages():
        from bayesmort.cli.files import check_folder, save_fit
        from bayesmort.cli.joint_outputs import write_joint_outputs
        from bayesmort.cli.outputs import write_outputs
        from bayesmort.data.padding import padded
        from bayesmort.results.fits.forecasting import JUMP_OFFS
        from bayesmort.results.fits.joint import JointFit
        from bayesmort.results.forecasts.forecast import for_single_use

        check_count("--horizon", horizon)
        check_share("--level", level)
        check_choice("--jump-off", jump_off, JUMP_OFFS)
        check_folder(out)
        data = selected.read(source, sex)
        specification = how.one_model(
            model, spec, DEFAULT_JOINT_MODEL if selected.by else DEFAULT_MODEL
        )
        asked_for = extras.Extras(
            formats=[suffix.lower().lstrip(".") for suffix in listed(export)],
            report=report,
            life_table=life_table,
            improvement=improvement,
            cohorts=whole_numbers(cohort),
            interest=interest,
            contract={"term": term, "deferral": deferral, "frequency": frequency},
            rules={
                "interpolation": interpolation,
                "closing": closing,
                "closing_ages": extras.age_range("--closing-ages", closing_ages, data),
            },
            law=law,
            law_ages=extras.age_range("--law-ages", law_ages, data),
        )
        for member in selection.members_in(data).values():
            asked_for.check(padded(member, data.periods), horizon)
        assumed = stated.checked(specification.model, data, horizon, asked_for.rules)
        print(data)
        if model is None and spec is None and not selected.by:
            print(_MODEL_ADVICE)
        fit = fitting.fitted(specification.model, data, specification.sampler, progress)
        save_fit(out, fit)
        seed = specification.sampler["seed"]
        keywords = {"seed": seed, "jump_off": jump_off, **assumed.of_forecast}
        if isinstance(fit, JointFit):
            members = fit.forecast(horizon, **keywords).with_rules(**asked_for.rules)
            write_joint_outputs(fit, assumed.applied_to(members), level, out, asked_for)
        else:
            future = for_single_use(fit.forecast(horizon, **keywords)).with_rules(**asked_for.rules)
            write_outputs(fit, assumed.applied_to(future), level, out, asked_for)
    if fit.warning:
        raise typer.Exit(NOT_CONVERGED)
