"""The named commands."""

from pathlib import Path
from typing import Annotated

import typer

from enkfrun.cli.display import Display

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a sweep.")]


@app.command()
def summary(
    folder: Folder,
    csv: Annotated[bool, typer.Option("--csv", help="Every column, as CSV.")] = False,
    sort: Annotated[str | None, typer.Option(help="The score to rank by; default: rmse.")] = None,
    medians: Annotated[bool, typer.Option("--medians", help="Show medians too.")] = False,
) -> None:
    """A table of a run or sweep, finished or not, best first."""
    from enkfrun.cli import report
    from enkfrun.results.comparison import best_first, choose_score
    from enkfrun.results.reader import load

    with Display():
        result = load(folder)
    score = choose_score(result.summary, sort)
    if csv:
        print(best_first(result.summary, score).to_csv(index=False), end="")
        return
    print(report.table(result, score, medians=medians))
    print(
        "\n".join(
            report.closing_lines(result, score) if result.is_sweep else result.summary["message"]
        )
    )


@app.command()
def plot(
    folder: Folder,
    score: Annotated[str | None, typer.Option(help="The column to draw; default: rmse.")] = None,
) -> None:
    """Write DIR/plot.png: time series for a run; a curve, a grid or panels for a sweep."""
    from enkfrun.plots.run import draw_run
    from enkfrun.plots.style import save
    from enkfrun.plots.sweep import draw_sweep
    from enkfrun.results.reader import load

    with Display():
        result = load(folder)
        save((draw_sweep if result.is_sweep else draw_run)(result, score), folder / "plot.png")
    print(folder / "plot.png")


@app.command()
def figure(
    name: Annotated[str, typer.Argument(metavar="ID", help="One from `enkfrun list`, or all.")],
    scale: Annotated[str, typer.Option(help="smoke, desk or paper.")] = "desk",
    output: Annotated[Path | None, typer.Option(help="Default: outputs/figures/ID.")] = None,
    sweeps: Annotated[
        Path | None, typer.Option(help="Where figures keep and share their runs.")
    ] = None,
) -> None:
    """Reproduce a figure of the papers, and check what the paper says of it."""
    from enkfrun.figures.catalogue import FIGURES, find
    from enkfrun.figures.make import describe_claims, make_figure

    root = output or Path("outputs/figures")
    for each in FIGURES.values() if name == "all" else [find(name)]:
        folder = output if output and name != "all" else root / each.id
        with Display():
            claims = make_figure(each, scale, folder, sweeps or root / "sweeps")
        print(
            describe_claims(each, scale, claims),
            f"Figure: {folder / 'figure.png'}\n",
            sep="\n",
            flush=True,
        )


@app.command("list")
def list_options() -> None:
    """Each group's options, and each figure."""
    from enkfrun.config.groups import CONF, GROUPS, description, options_in
    from enkfrun.figures.catalogue import FIGURES

    for group in (*GROUPS, "experiment"):
        print(group)
        for option in options_in(CONF / group):
            print(f"  {option:<20}{description(group, option)}")
    print("figure")
    for each in FIGURES.values():
        print(f"  {each.id:<20}{each.title}")
