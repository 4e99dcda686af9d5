"""Commands that take several runs."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..errors import InputError, choose
from .options import (
    CaseFile,
    EngineName,
    Jobs,
    Json,
    ModelFile,
    Overrides,
    Overwrite,
    Scheduler,
    reporting,
    split_list,
)


def compare(
    case: CaseFile, engine: EngineName = "auto", overrides: Overrides = None, as_json: Json = False
) -> None:
    """Run the weak forms beside the hand-assembled scheme."""
    from ..cases.build import build
    from ..cases.case import Case
    from ..results.result import SUCCESSES
    from ..studies.comparison import compare_problem

    with reporting(as_json) as report:
        found = compare_problem(build(Case.read(case, overrides or ())).problem, engine)
        print(f"{found.status} after {found.steps:,} steps. Largest differences over time:")
        print(f"  matrices   {found.matrices:.1e} (relative)\n  positions  {found.positions:.1e}")
        print(f"  field      {found.fields:.1e}\nTime per step:")
        for name, seconds in found.seconds_per_step.items():
            print(f"  {name:10} {1e6 * seconds:,.1f} µs")
        report(asdict(found))
    raise Exit(found.status not in SUCCESSES)


def converge(
    case: CaseFile,
    nodes: Annotated[str | None, Option(metavar="LIST", help="As in 20,40,80. Default: the case's.")] = None,
    step: Annotated[str | None, Option(metavar="LIST", help="Numbers, or formulas in h = 1/nodes.")] = None,
    tolerance: Annotated[str | None, Option(metavar="LIST", help="As in 1e-3,1e-4,1e-5.")] = None,
    quadrature: Annotated[str, Option(metavar="RULE", help="For the errors: gauss or paper.")] = "gauss",
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: output/<case name>-convergence.")
    ] = None,
    engine: EngineName = "auto",
    overrides: Overrides = None,
    model: ModelFile = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Measure errors and orders of convergence.

    The reference is the case's [exact] solution, or else each next finer level.
    """
    from ..cases.build import build
    from ..cases.case import Case, parse_value
    from ..stepping.problem import Problem
    from ..studies.convergence import most_nodes, study
    from ..studies.executors import open_executor
    from ..studies.levels import Level, make_levels

    choose("quadrature", quadrature, ("gauss", "paper"))
    base = Case.read(case, overrides or (), model)
    with reporting(as_json) as report:
        settings = base.settings
        tolerances = [*map(parse_value, split_list(tolerance))] if tolerance else settings.time.tolerance
        counts = [*map(parse_value, split_list(nodes))] if nodes else None
        if step and not nodes and not settings.curve.remesh:  # for h
            counts = [most_nodes(build(base).problem)]
        levels = make_levels(
            counts,
            split_list(step) if step else settings.time.step,
            tolerances,
            settings.curve.remesh,
        )

        def make(level: Level) -> Problem:
            values = {
                "curve.nodes": level.nodes if nodes else None,
                "time.step": level.step,
                "time.tolerance": level.tolerance,
            }
            case = base.with_values({key: value for key, value in values.items() if value is not None})
            return build(case, quadrature).problem

        with open_executor(jobs, scheduler) as executor:
            found = study(make, levels, engine, executor, progress=True)
        folder = out or Path("output", f"{case.stem}-convergence")
        print(found)
        report(found.rows)
        found.save(folder)
        kind = (
            "E1 to E5 are squared norms"
            if "exact" in base.data
            else "Each row is compared with the next level"
        )
        print(
            f"{kind}; orders are in {found.variable}. Wrote convergence.csv and convergence.png in {folder}"
        )


def paper(
    experiment: Annotated[
        str | None, Argument(metavar="[radial|table1|table2]", help="Default: all.")
    ] = None,
    rows: Annotated[int | None, Option(min=1, metavar="K", help="Only the first K rows; 8 is all.")] = None,
    out: Annotated[Path, Option(metavar="DIR")] = Path("output/paper"),
    engine: EngineName = "auto",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Reproduce the experiments of Pozzi and Stinner. Exits with 1 if a number differs."""
    from ..studies.executors import open_executor
    from ..studies.paper import TABLES, radial, table

    names, results = ["radial", *TABLES], {}
    choose("experiment", experiment or "radial", names)
    with reporting(as_json) as report, open_executor(jobs, scheduler) as executor:
        out.mkdir(parents=True, exist_ok=True)
        for name in [experiment] if experiment else names:
            found = (
                radial(rows, out, engine, executor)
                if name == "radial"
                else table(name, rows, out, engine, executor)
            )
            results[name] = found.rows
            print(found.text, end="\n\n", flush=True)
        agrees = all(row["agrees"] for each in results.values() for row in each)
        print(f"{'All entries agree' if agrees else 'Some entries DIFFER'}. Wrote the results to {out}")
        report(results[experiment] if experiment else results)
    raise Exit(not agrees)


def sweep(
    case: CaseFile,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=LIST", help="As in parameters.k=1,2,3 or curve.outline=all. May be repeated."),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="Gets a folder for each run, and sweep.csv.")],
    engine: EngineName = "auto",
    overrides: Overrides = None,
    model: ModelFile = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run every combination of settings, on all cores. Run again, it does only what is missing."""
    from ..cases.case import parse_settings, parse_value, split_setting
    from ..results.result import SUCCESSES
    from ..studies import sweep as sweeps

    lists = {key: split_list(text) for key, text in map(split_setting, vary)}
    if len(lists) < len(vary) or any("" in items for items in lists.values()):
        raise InputError(
            "Each --vary needs a key of its own and a list without gaps, as in parameters.k=1,2,3."
        )
    found = sweeps.sweep(
        case,
        {key: [*map(parse_value, items)] for key, items in lists.items()},
        output=out,
        settings=parse_settings(overrides or ()),
        model=model,
        engine=engine,
        overwrite=overwrite,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    counts = Counter(row["status"] for row in found.rows)
    print(f"{', '.join(f'{count} {status}' for status, count in counts.items())}. Wrote {out / 'sweep.csv'}")
    raise Exit(any(status not in SUCCESSES for status in counts))
