"""The `catchindex` command. Each subcommand imports what it needs, so that the quick ones start quickly."""

import atexit
import gc
import io
import json
import logging
import signal
import sys
import time
import warnings
from pathlib import Path
from threading import Timer
from typing import Annotated, Any

import typer

import catchindex as ci

app = typer.Typer(
    help="Standardized abundance indices from fisheries survey catches.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
_QUIET_SECONDS = 10


def _warn(message: object, *_: Any, **__: Any) -> None:
    typer.echo(f"Warning: {message}", err=True)


def _fit(study: "ci.Study", names: list[str]) -> dict[str, "ci.Result"]:
    """Run and check each series, and name the one in hand once the run has taken a while."""
    results, quiet_until = {}, time.monotonic() + _QUIET_SECONDS
    for number, name in enumerate(names, 1):
        line = f"Fitting and checking {name} ({number} of {len(names)})"
        progress = Timer(quiet_until - time.monotonic(), typer.echo, [line], {"err": True})
        progress.start()
        try:
            results[name] = study.run(name)[name]
            # The checks refit the model, and often take longer than the fit did.
            _ = results[name].verdict
        finally:
            progress.cancel()
    return results


@app.command()
def init(
    data_file: Annotated[Path, typer.Argument(metavar="DATA_FILE", help="A table of sets or catches.")],
    out: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
    sheet: Annotated[str | None, typer.Option(help="The table of sets, in a file that has several.")] = None,
    catches: Annotated[Path | None, typer.Option(help="The file of catches, if it is another.")] = None,
    catches_sheet: Annotated[str | None, typer.Option(help="The table of catches, likewise.")] = None,
) -> None:
    """Write a commented study file for a data file, and say what was understood and what is left to choose."""
    from catchindex.draft.study import draft_study

    typer.echo(draft_study(data_file, out, sheet, catches, catches_sheet).describe())


@app.command()
def check(study: StudyPath) -> None:
    """Read and validate a study and its data. Fit nothing."""
    loaded = ci.load_study(study)
    table = loaded.check()
    typer.echo(f"{loaded.title}{' (SIMULATED DATA)' * loaded.simulated}\n{table.to_string(index=False)}")
    typer.echo(f"{study} is ready to run.")


@app.command()
def run(
    study: StudyPath,
    out: Annotated[Path, typer.Option(help="The folder for the report, tables and exports.")],
    series: Annotated[list[str] | None, typer.Option(help="Run only this series. May be repeated.")] = None,
    report: Annotated[bool, typer.Option(help="Without the report, only tables and exports are written.")] = True,
) -> None:
    """Standardize a study's series, and write the report, tables and exports."""
    from catchindex.study.names import folder_name

    loaded = ci.load_study(study)
    names = loaded.names(series or None)
    if report:
        from catchindex.report.execute import TEMPLATE, run_notebook

        parameters = {"study_file": str(loaded.path), "series": series or None}
        run_notebook(TEMPLATE, out, parameters, loaded.inputs, progress=sys.stderr.isatty())
    else:
        # The series' warnings are shown below, from what was written, as a notebook's have to be.
        with warnings.catch_warnings(action="ignore", category=ci.CatchIndexWarning):
            results = _fit(loaded, names)
        ci.write_outputs(results, out)
    for name in names:
        record = json.loads((out / folder_name(name) / "model.json").read_bytes())
        for message in record["warnings"]:
            _warn(f"{name}: {message}")
        status = f"{name}: {record['status']}{' (SIMULATED DATA)' * record['simulated']}"
        typer.echo(f"{status}, {record['verdict'].upper()}: {record['verdict_reason']}")
    typer.echo(f"Wrote {out / 'report.html' if report else out}")


@app.command()
def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD_DIR", help="The earlier run's folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW_DIR", help="The later run's folder.")],
) -> None:
    """Show what changed in data, settings, terms and index between two runs."""
    from catchindex.report.changes import describe_changes

    typer.echo(describe_changes(ci.compare(old, new)))


@app.command()
def combine(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="FILE_OR_FOLDER...", help="Output folders, or tables of series, year, index and cv."),
    ],
    out: Annotated[Path, typer.Option(help="The folder for the combined index.")],
    series: Annotated[list[str] | None, typer.Option(help="Use only this series. May be repeated.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 1,
    draws: Annotated[int, typer.Option(help="Posterior draws, over all chains.")] = 24_000,
    simulated: Annotated[bool, typer.Option("--simulated", help="Label the outputs as simulated.")] = False,
) -> None:
    """Combine several indices of one stock into one, and estimate each one's process error."""
    combination = ci.combine(sources, series=series or None, seed=seed, draws=draws, simulated=simulated)
    combination.save(out)
    typer.echo(f"{combination}\nWrote {out / 'index.csv'}")


@app.command()
def build(
    notebooks: Annotated[list[str] | None, typer.Argument(help="Only these, and not the front page.")] = None,
    project: Annotated[Path, typer.Option(help="The folder that holds notebooks/ and data/.")] = Path(),
    jobs: Annotated[int, typer.Option(min=1, help="Notebooks to run at once.")] = 1,
) -> None:
    """Run a project's survey notebooks that have changed, and write outputs/. This is `make all`."""
    from catchindex.papers.build import build_project

    build_project(project, notebooks or [], jobs)


def _stop(number: int, _: object) -> None:
    """Leave by an exception, so that scratch folders are cleared."""
    # The notebook client's abandoned tasks would each report the loss of their kernel.
    logging.disable()
    sys.unraisablehook = lambda _: None
    warnings.simplefilter("ignore")
    sys.exit(128 + number)


def main() -> None:
    # Loading pandas makes millions of lasting objects, which frequent collections would only scan again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    warnings.showwarning = _warn
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows may give it a code page that lacks a letter of a name. stderr does this by default.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except (ci.CatchIndexError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
