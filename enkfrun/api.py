"""The ways in from Python."""

import dataclasses
import inspect
import logging
import tempfile
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from enkfrun.config.alone import built_in, inflation_of
from enkfrun.config.objects import Objects, as_overrides
from enkfrun.config.overrides import key_of, literal, parse_axis, quoted
from enkfrun.config.plan import Plan, make_plan
from enkfrun.config.schema import checked
from enkfrun.experiment.single_analysis import Problem, analyse_once
from enkfrun.inputs.files import PYTHON_TABLES
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Positive
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.localization.gaspari_cohn import GaspariCohn
from enkfrun.results import reader
from enkfrun.results.comparison import directed
from enkfrun.results.folders import claimed
from enkfrun.results.repeat import saved_config, where_it_ran
from enkfrun.sweeps.execute import execute
from enkfrun.tuning.again import add_seeds, runs_to_repeat, stored_request
from enkfrun.tuning.commands import carry_out, prepare
from enkfrun.tuning.request import Request

Folder = str | Path | None


class Result(reader.Result):
    """What a run or a sweep has produced. Its tables are DataFrames, read when first asked for.

    A sweep's tables have a `run` column, which joins them to `summary`. `folder` is where the
    files are, or None if nothing was kept on disk. `is_sweep` tells a sweep from a run, and
    `missing` counts the runs that an unfinished sweep still lacks.

    >>> result = run(cycles=20, spinup=5)
    >>> len(result.summary), len(result.series)
    (1, 25)
    """

    def plot(
        self,
        score: str | None = None,
        *,
        maximize: bool = False,
        x: str | None = None,
        output: Folder = None,
        field: str | None = None,
        level: float | None = None,
        time: Any = None,
        stage: str | None = None,
    ) -> Any:
        """What `enkfrun plot` draws, as a matplotlib figure.

        With `x` it has a curve for each contender along that key. `output` is a PDF, SVG or PNG
        file to write it to.

        `field`, `level`, `time` and `stage` choose among the maps of a run on a grid.
        """
        from enkfrun.plots.atlas import Choice
        from enkfrun.plots.maps import require_fields
        from enkfrun.plots.run import draw_run
        from enkfrun.plots.style import save
        from enkfrun.plots.sweep import draw_sweep

        require_fields(self, choice := Choice(field, level, time, stage))
        score = directed(score, maximize)
        figure = draw_sweep(self, score, x) if self.is_sweep or x else draw_run(self, score, choice)
        if output:
            save(figure, Path(output).expanduser())
        return figure

    def tabulate(
        self, format: str = "markdown", score: str | None = None, maximize: bool = False
    ) -> str:
        """The table of `enkfrun summary --format`: "latex", "markdown" or "csv".

        >>> grid = sweep("members=10,20", "seed=range(5)", cycles=50, spinup=0, workers=1)
        >>> grid.tabulate("markdown").splitlines()[0]
        '|  | rmse |'
        """
        from enkfrun.results.paper_table import formatted

        return formatted(self, format, directed(score, maximize))

    def verify(self) -> Any:
        """Score the run against its observations, as `enkfrun verify` does.

        Returns a DataFrame with a row for each network, variable, status, lead and source. If the
        run has a folder, that gains the same table as verification.parquet.
        """
        from enkfrun.results.verification import verification_of, write_verification

        table = verification_of(self)
        if self.folder is not None:
            write_verification(table, self.folder)
        return table

    def _repr_html_(self) -> str:
        """A notebook shows what `enkfrun report` writes."""
        from enkfrun.report.page import notebook_view

        return notebook_view(self)

    def to_netcdf(self, path: str | Path) -> None:
        """What `enkfrun export` writes."""
        from enkfrun.results.netcdf import write_netcdf

        write_netcdf(self, Path(path).expanduser())


def load(folder: str | Path) -> Result:
    """Open the folder of a run, or of a sweep, finished or not. This never runs code.

    >>> _ = run(members=20, cycles=20, spinup=0, output="twenty")
    >>> load("twenty").config["members"]
    20
    """
    with progress.listening(_WarnOnly()):
        return reader.load(folder)._as(Result)


def run(
    *overrides: str, output: Folder = None, config_dir: Folder = None, **settings: Any
) -> Result:
    """Make one run, and return its `Result`.

    Each override is a string, as on the command line. `config_dir` is a folder of your own options.

    Keyword settings are the config's keys, with functions, arrays and DataFrames where the command
    line has files. Nothing is kept on disk unless `output` is given. Raises InputError for bad
    input and RunError if the run fails; a diverged filter is a result.

    >>> result = run("inflation.r=1.05", members=20, cycles=100, spinup=100)
    >>> bool(result.summary["rmse"][0] < 0.3)
    True
    """
    result = _execute(overrides, settings, False, output, config_dir)
    row = result.summary.iloc[0]
    if row["status"] == "failed":
        raise RunError(row["message"])
    return result


def sweep(
    *overrides: str,
    output: Folder = None,
    config_dir: Folder = None,
    skip_diverged: bool = False,
    **settings: Any,
) -> Result:
    """Run every combination of the listed values, on every core. The arguments are those of `run`.

    With `output`, a repeated call runs only what is missing, and series are read on demand. A run
    that fails is a row with the status `failed`. With `skip_diverged`, a setting that diverges on
    one seed is not run on the later ones.

    >>> grid = sweep("inflation.r=1.01,1.03", "seed=range(3)", cycles=20, spinup=0, workers=1)
    >>> len(grid.summary)
    6
    """
    return _execute(overrides, settings, True, output, config_dir, skip_diverged)


def tune(
    *overrides: str,
    budget: int | None = None,
    seeds: int | None = None,
    score: str | None = None,
    maximize: bool = False,
    by: str | None = None,
    contenders: Mapping[str, str] | None = None,
    output: Folder = None,
    config_dir: Folder = None,
    config_name: str | None = None,
    **settings: Any,
) -> Result:
    """Search for the best settings. The result's `best` has a row for each search.

    A key with one value is held fixed, and "KEY=interval(LOW,HIGH)" gives any number a range.
    `budget` is in cycles. The result's runs are those of the best settings on `seeds` fresh seeds.
    The other keywords are the flags of `enkfrun tune`.

    >>> found = tune("localization.length=15", cycles=50, spinup=50, budget=1000, seeds=2)
    >>> bool(1 <= found.best["inflation.r"][0] <= 2)
    True
    """
    request = Request(
        overrides,
        config_dir,
        config_name,
        budget=budget,
        seeds=seeds,
        score=score,
        maximize=maximize,
        by=by,
        contenders=contenders or {},
    )
    return _study(request, settings, output, ranks=False)


def compare(
    *overrides: str,
    tune: bool = True,
    budget: int | None = None,
    seeds: int | None = None,
    score: str | None = None,
    maximize: bool = False,
    margin: float | None = None,
    by: str | None = None,
    baseline: str | None = None,
    contenders: Mapping[str, str] | None = None,
    output: Folder = None,
    config_dir: Folder = None,
    config_name: str | None = None,
    **settings: Any,
) -> Result:
    """Tune each contender, and rank them. The result's `comparison` has a row for each.

    Keys with several values make the contenders; or `contenders` gives each one's name and its
    overrides. With `tune=False` each is taken as it is. With `by="members=5,10"` they are ranked at
    each value. Differences are from the best, or from the `baseline`. Two are tied if they surely
    differ by less than `margin`, a share of the score (0.05).

    >>> found = compare("filter=ensrf,free", cycles=50, spinup=50, tune=False, seeds=5)
    >>> found.comparison["verdict"].tolist()
    ['best', 'worse']
    """
    request = Request(
        overrides,
        config_dir,
        config_name,
        budget=budget,
        seeds=seeds,
        score=score,
        maximize=maximize,
        tunes=tune,
        margin=margin,
        by=by,
        baseline=baseline,
        contenders=contenders or {},
    )
    return _study(request, settings, output, ranks=True)


def rerun(
    folder: str | Path, *overrides: str, seeds: int | None = None, output: Folder = None
) -> Result:
    """Repeat what a folder holds, as `enkfrun rerun` does. It may run code from that folder.

    With `seeds`, the winners of its search or comparison are run on further fresh seeds, which are
    added to the folder itself. While it runs, the working folder is that of the stored run.

    >>> first = run(cycles=20, spinup=0, output="first")
    >>> rerun("first").series.equals(first.series)
    True
    """
    if seeds is not None:
        with progress.listening(_WarnOnly()):
            typed = [*overrides, *[f"output={output}"] * bool(output)]
            return add_seeds(Path(folder), seeds, typed)._as(Result)
    with progress.listening(_WarnOnly()):
        old = reader.load(folder)
        saved = [saved_config(run) for run in runs_to_repeat(old)]
    with (
        _request(overrides, {}, output) as (texts, _, scratch),
        where_it_ran(saved, texts) as texts,
    ):
        with progress.listening(_Warn()):
            if old._verdict is None:
                plan = make_plan(texts, old.is_sweep, saved=saved)
                work = partial(execute, plan)
            else:
                # A study's YAML file may name the old folder as its output.
                texts += ["output=null"] * ("output" not in map(key_of, texts))
                request = stored_request(old, saved, texts, None)
                study = prepare(request, old.has("comparison"))
                plan, work = study.plan, partial(carry_out, study)
        return _in_its_folder(plan, scratch, work)


def analyse(
    ensemble: Any,
    values: Any = None,
    variances: Any = None,
    observed: Any = None,
    *,
    predicted: Any = None,
    filter: str | None = None,
    coordinates: Any = None,
    period: Any = None,
    length: float | None = None,
    levels: Any = None,
    vertical_length: float | None = None,
    inflation: Any = None,
    gross_error: float | None = None,
    seed: int | None = None,
    **settings: Any,
) -> Any:
    """One analysis, for a loop of your own. The prior is never changed.

    Given an xarray Dataset with a `member` dimension, and a DataFrame or a file of observations, it
    returns the analysed Dataset. Given a pattern of the members' files, it writes the analysed
    files and returns their `Result`. Other keywords are the keys of `enkfrun analyse`.

    >>> import pandas, xarray
    >>> prior = xarray.Dataset({"head": (("member", "x"), [[0.0, 0], [1, 1], [2, 2]])})
    >>> well = pandas.DataFrame({"x": [0], "head": [3.0]})
    >>> analyse(prior, well, 1.0, length=1)["head"].mean("member").round(6).values
    array([2., 1.])

    Given a (members, variables) array, it returns a new one, and the default filter is the ETKF.
    `observed` is the variable of each value; or `predicted` is H of each member. `length` localizes
    by Gaspari–Cohn, among `coordinates` (0, 1, 2, … by default) that wrap after `period`. Without a
    `seed`, a stochastic filter draws anew at each call. Other keywords are the filter's keys.

    `vertical_length` also tapers by the differences of `levels`. `inflation` is a factor, or a
    dict such as {"kind": "rtps", "alpha": 0.9}. `gross_error` rejects observations that are so many
    standard deviations from the prior.
    """
    first = ensemble[0] if isinstance(ensemble, list | tuple) and ensemble else ensemble
    if hasattr(ensemble, "data_vars") or isinstance(first, str | Path):
        from enkfrun.analysis.keywords import analyse_fields

        given = {"values": values, "variances": variances, "filter": filter, "length": length}
        given |= {"observed": observed, "predicted": predicted, "coordinates": coordinates}
        more = {"levels": levels, "vertical_length": vertical_length, "inflation": inflation}
        given |= {k: v for k, v in (more | {"gross_error": gross_error}).items() if v is not None}
        with progress.listening(_Warn()):
            outcome = analyse_fields(ensemble, given | {"period": period, "seed": seed} | settings)
        return load(outcome) if isinstance(outcome, Path) else outcome
    if values is None or variances is None:
        raise InputError("The analysis of an array needs the observed values and their variances.")
    filter = filter or "etkf"
    if length is None and (coordinates is not None or period is not None):
        raise InputError("coordinates and period do nothing without a length to localize by.")
    if (levels is None) != (vertical_length is None) or (vertical_length and length is None):
        raise InputError("vertical_length needs each variable's level, as levels=, and a length.")
    numbers = {"length": length, "vertical_length": vertical_length, "gross_error": gross_error}
    length, vertical_length, gross_error = (
        None if value is None else checked(key, float(value), Positive)
        for key, value in numbers.items()
    )
    taper = GaspariCohn(length=length, vertical_length=vertical_length) if length else None
    seed = np.random.SeedSequence().generate_state(1).item() if seed is None else int(seed)
    problem = Problem.of(
        ensemble, values, variances, observed, predicted, coordinates, period, levels
    )
    with progress.listening(_Warn()):
        method = built_in("filter", filter, settings)
        return analyse_once(
            problem, filter, method, taper, seed, inflation_of(inflation), gross_error
        )


def _warn_caller(message: str) -> None:
    """Point at the line that called into this file, however deep the cause lies."""
    files = [frame.f_code.co_filename for frame, _ in traceback.walk_stack(inspect.currentframe())]
    # The first two frames are this one and the listener's. A worker's thread has no others here.
    entry = files.index(__file__, 2) if __file__ in files[2:] else 0
    package = Path(__file__).parent
    outside = (n for n in range(entry, len(files)) if not Path(files[n]).is_relative_to(package))
    warnings.warn(message, stacklevel=next(outside, 0) + 1)


class _Warn(progress.Listener):
    def inform(self, message: str) -> None:
        logging.getLogger("enkfrun").info(message)

    def notice(self, message: str) -> None:
        _warn_caller(message)


class _WarnOnly(progress.Listener):
    """That a folder is resumed is no cause for a warning, but that its runs are stale is."""

    def warn(self, message: str) -> None:
        _warn_caller(message)


@contextmanager
def _request(
    overrides: Sequence[str], settings: dict[str, Any], output: Folder
) -> Iterator[tuple[list[str], Objects, Path]]:
    """All the overrides, the functions that they name, and a folder that lasts for the block."""
    if not all(isinstance(text, str) for text in overrides):
        raise InputError('Give each override as a string of its own: run("members=20", "seed=1").')
    spelled = quoted(literal(str(output))) if isinstance(output, Path) else output
    overrides = [*overrides, *[f"output={spelled}"] * bool(output)]
    typed = [parse_axis(text).choices[0].value for text in overrides if key_of(text) == "output"]
    named = output if isinstance(output, Path) else next(reversed(typed), None)
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(named or scratch).expanduser()
        more, objects = as_overrides(settings, overrides, home / PYTHON_TABLES)
        yield [*more, *overrides], objects, Path(scratch)


def _execute(
    overrides: Sequence[str],
    settings: dict[str, Any],
    is_sweep: bool,
    output: Folder,
    config_dir: Folder,
    skips_diverged: bool = False,
) -> Result:
    with _request(overrides, settings, output) as (texts, objects, scratch):
        with progress.listening(_Warn()):
            plan = make_plan(texts, is_sweep, config_dir, objects=objects)
        work = partial(execute, plan, skips_diverged=skips_diverged)
        return _in_its_folder(plan, scratch, work)


def _study(request: Request, settings: dict[str, Any], output: Folder, ranks: bool) -> Result:
    with _request(request.overrides, settings, output) as (texts, objects, scratch):
        with progress.listening(_Warn()):
            study = prepare(dataclasses.replace(request, overrides=texts, objects=objects), ranks)
        return _in_its_folder(study.plan, scratch, partial(carry_out, study))


def _in_its_folder(plan: Plan, scratch: Path, work: Callable[[Path], reader.Result]) -> Result:
    if named := plan.cells[0].settings.output:
        with progress.listening(_WarnOnly()), claimed(named) as folder:
            return work(folder)._as(Result)
    if plan.uses_submitit:
        raise InputError("A sweep on Slurm needs output=FOLDER, on a disk that the nodes share.")
    with progress.listening(_WarnOnly()):
        return work(scratch)._as(Result)._detach()
