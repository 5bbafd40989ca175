"""The named commands."""

from pathlib import Path
from typing import Annotated

import typer

from enkfrun.cli.display import Display
from enkfrun.interfaces.errors import InputError

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that a command printed.")]
Overrides = Annotated[
    list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="As for a run or a sweep.")
]
Budget = Annotated[
    int | None,
    typer.Option(metavar="CYCLES", help="The most to spend on each; default: to suit the model."),
]
Seeds = Annotated[int | None, typer.Option(help="Fresh seeds to score on; default: 5 to 16.")]
Score = Annotated[
    str | None, typer.Option(help="A column of the summary; default: rmse, or log_score.")
]
Margin = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="How near a tie must be; default: 0.05 of the score."),
]
Maximize = Annotated[bool, typer.Option("--maximize", help="A higher score is better.")]
By = Annotated[
    str | None,
    typer.Option(
        metavar="KEY=A,B,C", help="Tune and rank at each value of a key, such as members."
    ),
]
Baseline = Annotated[
    str | None,
    typer.Option(
        metavar="CONTENDER", help="Take differences from this one, and not from the best."
    ),
]
Contenders = Annotated[
    list[str] | None,
    typer.Option("--contender", metavar='"NAME: KEY=VALUE ..."', help="One, with a name of yours."),
]
# `rerun --seeds` adds it to a folder's command.
FinalSeeds = Annotated[int | None, typer.Option(hidden=True)]
ConfigDir = Annotated[
    Path | None, typer.Option("--config-dir", "-cd", help="Your own YAML files and classes.")
]
ConfigName = Annotated[
    str | None, typer.Option("--config-name", "-cn", help="Start from NAME.yaml in that folder.")
]
# Both always sweep, but the habit of typing it does no harm.
Multirun = Annotated[bool, typer.Option("--multirun", "-m", hidden=True)]


@app.command()
def tune(
    overrides: Overrides = None,
    budget: Budget = None,
    seeds: Seeds = None,
    score: Score = None,
    maximize: Maximize = False,
    by: By = None,
    contenders: Contenders = None,
    config_dir: ConfigDir = None,
    config_name: ConfigName = None,
    final_seeds: FinalSeeds = None,
    multirun: Multirun = False,
) -> None:
    """Find the best inflation, length and so on for a set-up, and score them on fresh seeds.

    A key that you give one value is held fixed. Any numeric key can be given a range, as in
    "inflation.r=interval(1,1.3)". The same output=DIR resumes.
    """
    from enkfrun.cli.tuning import launch
    from enkfrun.tuning.request import Request, named_contenders

    request = Request(
        overrides or [],
        config_dir,
        config_name,
        budget=budget,
        seeds=seeds,
        score=score,
        maximize=maximize,
        by=by,
        contenders=named_contenders(contenders or []),
        final_seeds=final_seeds,
    )
    raise typer.Exit(launch(request, ranks=False)[0])


@app.command()
def compare(
    overrides: Overrides = None,
    no_tune: Annotated[bool, typer.Option("--no-tune", help="Take each as it is.")] = False,
    budget: Budget = None,
    seeds: Seeds = None,
    score: Score = None,
    maximize: Maximize = False,
    margin: Margin = None,
    by: By = None,
    baseline: Baseline = None,
    contenders: Contenders = None,
    config_dir: ConfigDir = None,
    config_name: ConfigName = None,
    final_seeds: FinalSeeds = None,
    multirun: Multirun = False,
) -> None:
    """Tune each contender, run all on the same fresh seeds, and say which differences are real.

    Keys with several values make the contenders, as in filter=ensrf,enkf or members=10,20.
    """
    from enkfrun.cli.tuning import launch
    from enkfrun.tuning.request import Request, named_contenders

    request = Request(
        overrides or [],
        config_dir,
        config_name,
        budget=budget,
        seeds=seeds,
        score=score,
        maximize=maximize,
        tunes=not no_tune,
        margin=margin,
        by=by,
        baseline=baseline,
        contenders=named_contenders(contenders or []),
        final_seeds=final_seeds,
    )
    raise typer.Exit(launch(request, ranks=True)[0])


@app.command()
def rerun(
    folder: Folder,
    overrides: Overrides = None,
    multirun: Annotated[bool, typer.Option("--multirun", "-m", help="Sweep from a run.")] = False,
    seeds: Annotated[
        int | None,
        typer.Option(help="Add runs to DIR until its winners have this many fresh seeds."),
    ] = None,
    config_dir: ConfigDir = None,
) -> None:
    """The run, sweep, tune or compare in DIR again, from what it saved, into a new folder.

    A folder can bring code of its own, so rerun only folders that you trust.
    """
    from enkfrun.cli import rerun

    if seeds is None:
        raise typer.Exit(rerun.rerun(folder, overrides or [], multirun, config_dir))
    if config_dir:
        raise InputError("--seeds uses the folder's own settings. Leave out --config-dir.")
    raise typer.Exit(rerun.rerun_on_more_seeds(folder, seeds, overrides or []))


@app.command()
def analyse(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILES [KEY=VALUE]...", help='Such as "prior/member_*.nc".'),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE.yaml", help="Keys to start from.")
    ] = None,
) -> None:
    """One analysis of your model's NetCDF files. It writes each member anew in output=FOLDER.

    \b
    enkfrun analyse "prior/member_*.nc" observations.path=FILE localization.length=KM output=FOLDER

    \b
    filter        letkf (the default), ensrf, denkf, enkf or etkf
    inflation     none (the default), multiplicative, rtps or rtpp
    names         the arrays to analyse; by default all floats that differ among the members
    member        the dimension along which one file holds its members
    background    a file with one state, to be corrected by the members' covariance
    lower, upper  bounds, as in lower.salt=0
    stride        find the transforms at every n-th column only, and interpolate
    workers       threads; or scheduler=ADDRESS, for the workers of a Dask cluster

    The keys of localization, inflation, observations and networks are those of a run.
    """
    from enkfrun.cli.analysis import launch

    launch(words or [], config)


@app.command()
def verify(folder: Folder) -> None:
    """Score a run against its observations, beside persistence and climatology.

    It prints the scores, and writes DIR/verification.parquet and DIR/verification.png.
    """
    from enkfrun.cli.verification import describe_verification
    from enkfrun.plots.style import save
    from enkfrun.plots.verification import draw_verification
    from enkfrun.results.evidence import evidence_of
    from enkfrun.results.reader import load
    from enkfrun.results.verification import verification_of, write_verification

    with Display():
        table = verification_of(result := load(folder))
        kinds, path = evidence_of(result, table), write_verification(table, folder.expanduser())
        save(draw_verification(kinds, result._appearance), path.with_suffix(".png"))
    text = describe_verification(kinds, result.summary["status"][0] == "diverged")
    print(text, path, path.with_suffix(".png"), sep="\n")


@app.command()
def summary(
    folder: Folder,
    csv: Annotated[bool, typer.Option("--csv", help="The same as --format csv.")] = False,
    form: Annotated[
        str | None, typer.Option("--format", help="latex or markdown; or csv, with every column.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table to a .tex, .md or .csv.")
    ] = None,
    score: Annotated[
        str | None, typer.Option("--score", "--sort", help="The column to rank by.")
    ] = None,
    maximize: Maximize = False,
    medians: Annotated[bool, typer.Option("--medians", help="Show medians too.")] = False,
    margin: Margin = None,
    baseline: Baseline = None,
) -> None:
    """A table of a run or sweep, finished or not, best first; or what tune or compare found."""
    from enkfrun.cli.summary import summarize

    if csv and form not in (None, "csv"):
        raise InputError(f"--csv and --format {form} disagree. Leave out one of them.")
    form = "csv" if csv else form
    summarize(folder, form, output, score, maximize, medians, margin, baseline)


@app.command()
def plot(
    folder: Folder,
    score: Annotated[str | None, typer.Option(help="The column to draw; default: rmse.")] = None,
    maximize: Maximize = False,
    x: Annotated[
        str | None, typer.Option(metavar="KEY", help="A curve for each contender along this key.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .pdf, .svg or .png, in place of plot.png."),
    ] = None,
    animate: Annotated[
        bool, typer.Option("--animate", help="Write DIR/plot.gif of a run's states or fields.")
    ] = False,
    field: Annotated[str | None, typer.Option(help="The field to map; default: each.")] = None,
    level: Annotated[
        float | None, typer.Option(help="Its depth, height or pressure; default: the surface.")
    ] = None,
    time: Annotated[
        str | None, typer.Option(help="The maps' time or date; default: the last.")
    ] = None,
    stage: Annotated[
        str | None, typer.Option(help="forecast, analysis or smoothed; default: the last.")
    ] = None,
) -> None:
    """Write DIR/plot.png: time series and maps for a run; a curve or a grid for a sweep.

    For tune it draws the trials, and for compare the differences and the costs.
    """
    from enkfrun.plots.animation import write_gif
    from enkfrun.plots.atlas import Choice
    from enkfrun.plots.maps import require_fields
    from enkfrun.plots.run import draw_run
    from enkfrun.plots.style import save
    from enkfrun.plots.sweep import draw_sweep
    from enkfrun.results.comparison import directed
    from enkfrun.results.reader import load

    if animate and (score or x):
        raise InputError("--animate draws the states, not a score. Leave out one of the two.")
    path = (output or folder / ("plot.gif" if animate else "plot.png")).expanduser()
    if animate and path.suffix != ".gif":
        raise InputError(f"--animate writes a GIF, so --output {output} must end in .gif.")
    score = directed(score, maximize)
    with Display():
        result = load(folder)
        require_fields(result, choice := Choice(field, level, time, stage))
        if animate:
            write_gif(result, path, choice)
        elif result.is_sweep or x:
            save(draw_sweep(result, score, x), path)
        else:
            save(draw_run(result, score, choice), path)
    print(path)


@app.command("report")
def report_page(folder: Folder) -> None:
    """Write DIR/report.html: one page for a browser, which works offline.

    It shows a run, a sweep, a search or a comparison. With saved states it plays the ensemble.
    """
    from enkfrun.report.page import write_report
    from enkfrun.results.reader import load

    path = folder.expanduser() / "report.html"
    with Display():
        write_report(load(folder), path)
    print(path)


@app.command()
def export(folder: Folder) -> None:
    """Write DIR/results.nc: every table of a run, or a sweep's summary, as NetCDF."""
    from enkfrun.results.netcdf import write_netcdf
    from enkfrun.results.reader import load

    path = folder.expanduser() / "results.nc"
    with Display():
        write_netcdf(load(folder), path)
    print(path)


@app.command()
def figure(
    name: Annotated[str, typer.Argument(metavar="ID", help="One from `enkfrun list`, or all.")],
    scale: Annotated[str, typer.Option(help="smoke, desk or paper.")] = "desk",
    output: Annotated[Path | None, typer.Option(help="Default: outputs/figures/ID.")] = None,
    sweeps: Annotated[
        Path | None, typer.Option(help="Where figures keep and share their runs.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Each has truths of its own.")] = 0,
) -> None:
    """Reproduce a figure of the papers, and check what the paper says of it."""
    from enkfrun.figures.catalogue import FIGURES, find
    from enkfrun.figures.make import describe_claims, make_figure

    root = output or Path("outputs/figures")
    for each in FIGURES.values() if name == "all" else [find(name)]:
        folder = output if output and name != "all" else root / each.id
        with Display():
            claims = make_figure(each, scale, folder, sweeps or root / "sweeps", seed)
        print(
            describe_claims(each, scale, claims),
            f"Figure: {folder / 'figure.png'}\n",
            sep="\n",
            flush=True,
        )


@app.command()
def lyapunov(
    overrides: Annotated[
        list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="The model, as for a run.")
    ] = None,
    config_dir: Annotated[Path | None, typer.Option(help="Your own YAML files.")] = None,
) -> None:
    """A model's leading Lyapunov exponent, and the time in which small errors double.

    It follows an error for `cycles` intervals between observations, after `spinup`.
    """
    from enkfrun.cli.lyapunov import describe_growth

    with Display():
        text = describe_growth(overrides or [], config_dir)
    print(text)


@app.command("list")
def list_options(
    group: Annotated[
        str | None, typer.Argument(metavar="[GROUP]", help="Such as filter, figure or all.")
    ] = None,
) -> None:
    """The names of all options and figures; or, for one group, what each is."""
    from enkfrun.cli.listing import listing

    print(listing(group))
