"""Renew docs/gallery: run a part of what paper scale lacks, redraw, and write the pages.

findings.yaml has the prose: the first page's opening, and what is known of claims that do not hold.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from enkfrun.cli.display import Display
from enkfrun.figures.catalogue import FIGURES, PAPERS
from enkfrun.figures.claims import Claim, verdict_in_words
from enkfrun.figures.declaration import PaperFigure
from enkfrun.figures.gallery import Gallery
from enkfrun.figures.make import duration

HERE = Path(__file__).parent
GALLERY = HERE.parent / "gallery"
FINDINGS = yaml.safe_load((HERE / "findings.yaml").read_text("utf-8"))
MARKS = {"holds": "", "fails": "**", "open": "", "undecided": "*"}
Entries = dict[str, dict[str, Any]]


def table(headings: list[str], rows: list[list[Any]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def claims_of(entry: dict[str, Any]) -> list[Claim]:
    return [Claim(**claim) for claim in entry["claims"]]


def verdict(claim: Claim) -> str:
    return f"{MARKS[claim.verdict]}{verdict_in_words(claim)}{MARKS[claim.verdict]}"


def is_reduced(figure: PaperFigure, entry: dict[str, Any]) -> bool:
    return entry["scale"] == "desk" and bool(figure.desk_reduction)


def link(name: str) -> str:
    return f"[{name}]({name.partition('-')[0]}.md)"


def link_with_scale(name: str, entries: Entries) -> str:
    return link(name) + " (desk scale)" * is_reduced(FIGURES[name], entries[name])


def scale_and_cost(figure: PaperFigure, entry: dict[str, Any]) -> str:
    full = "Full scale" if figure.is_demonstration else "Paper scale"
    command = f"`make {figure.id}" + " SCALE=paper" * (entry["scale"] == "paper") + "`."
    further = entry["further_seconds"]
    cost = f"It cost {duration(entry['core_seconds'] - further)} on one core"
    cost += f", and the further truths {duration(further)}." if further else "."
    if is_reduced(figure, entry):
        words = [f"**Desk scale:** {figure.desk_reduction}.", cost, f"{full} is {figure.design}."]
    else:
        words = [f"**{full}:** {figure.design}.", cost]
    if (done := entry["paper_runs_done"]) < entry["paper_runs"]:
        words.append(f"Of the {entry['paper_runs']:,} runs of `SCALE=paper`, {done:,} are done.")
    return " ".join([command, *words, entry.get("note", "")]).strip()


def section(figure: PaperFigure, entry: dict[str, Any]) -> str:
    claims = claims_of(entry)
    verdicts = {claim.verdict for claim in claims}
    if "fails" in verdicts and figure.id not in FINDINGS:
        sys.exit(f"findings.yaml must explain why a claim of {figure.id} fails.")
    if verdicts == {"holds"} and figure.id in FINDINGS:
        sys.exit(f"Every claim of {figure.id} holds now. Remove its entry from findings.yaml.")
    rows = [
        [f"{c.claim} ({c.place})", c.paper, c.rule, c.measured, c.seeds, verdict(c)] for c in claims
    ]
    headings = ["claim", "paper", "rule", "measured (95% interval)", "truths", "verdict"]
    parts = [
        f"## {figure.id}: {figure.title}",
        f"![{figure.title}]({figure.id}.png)",
        scale_and_cost(figure, entry),
        table(headings, rows),
        FINDINGS.get(figure.id),
    ]
    return "\n\n".join(filter(None, parts))


def numbers(entries: Entries) -> str:
    """The claims for which a paper prints a number."""
    rows = []
    for name, entry in entries.items():
        figure = link_with_scale(name, entries)
        for c in (claim for claim in claims_of(entry) if claim.paper[0].isdigit()):
            marked = f"{MARKS[c.verdict]}{c.verdict}{MARKS[c.verdict]}"
            rows.append([figure, c.claim, c.paper, c.measured, marked])
    return table(["figure", "what", "the paper", "ours (95% interval)", "verdict"], rows)


def tally(title: str, entries: Entries) -> list[Any]:
    full = sum(not is_reduced(FIGURES[name], entry) for name, entry in entries.items())
    verdicts = Counter(claim.verdict for entry in entries.values() for claim in claims_of(entry))
    return [title, f"{full} of {len(entries)}", *(verdicts[name] for name in MARKS)]


def standing(entries: Entries) -> str:
    rows = [tally(f"[{title}]({p}.md)", of_paper(entries, p)) for p, title in PAPERS.items()]
    rows[-1][0] += ": our own demonstrations"
    papers = {name: each for name, each in entries.items() if not FIGURES[name].is_demonstration}
    rows.insert(-1, tally("**the four papers together**", papers))
    headings = ["paper", "pictures at paper scale", "claims that hold", "fail", "open", "undecided"]
    reduced = [name for name, entry in entries.items() if is_reduced(FIGURES[name], entry)]
    waiting = [
        name
        for name, entry in entries.items()
        if name not in reduced and entry["paper_runs_done"] < entry["paper_runs"]
    ]
    lists = {
        "Still at desk scale": reduced,
        "At paper scale, but with runs still to do": waiting,
        "Not yet run again, and so still judged by the rules of release 0.2.0": [
            name for name, entry in entries.items() if "note" in entry
        ],
    }
    sentences = [f"{k}: {', '.join(map(link, names))}." for k, names in lists.items() if names]
    return "\n\n".join([table(headings, rows), *sentences])


def of_paper(entries: Entries, paper: str) -> Entries:
    return {name: entry for name, entry in entries.items() if name.startswith(f"{paper}-")}


def pages(gallery: Gallery) -> dict[str, str]:
    entries = {name: gallery.entry(figure) for name, figure in FIGURES.items()}
    for name in (name for name, entry in entries.items() if "claims" not in entry):
        sys.exit(f"The gallery has no picture of {name}. Run make {name} gallery ONLY={name}.")
    texts = {}
    for paper, title in PAPERS.items():
        sections = [section(FIGURES[name], each) for name, each in of_paper(entries, paper).items()]
        texts[f"{paper}.md"] = "\n\n".join([f"# {title}", *sections]) + "\n"
    headlines = [
        f"![{FIGURES[name].title}]({name}.png)\n\n{link_with_scale(name, entries)}: {caption}"
        for name, caption in FINDINGS["headlines"].items()
    ]
    first = FINDINGS["first page"].format(
        headlines="\n\n".join(headlines), numbers=numbers(entries), standing=standing(entries)
    )
    return texts | {"README.md": first}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", metavar="ID", help="default: all; pages: the text alone")
    parser.add_argument("--minutes", type=float, default=0, help="to spend on missing runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - {*FIGURES, "pages"}:
        parser.error(f"{', '.join(sorted(unknown))} is not a figure. See make help.")
    kept = Gallery(GALLERY, Path("outputs/figures"))
    with Display():
        chosen = [FIGURES[name] for name in arguments.only or FIGURES if name != "pages"]
        kept.renew(chosen, 60 * arguments.minutes)
    for file, text in pages(kept).items():
        (GALLERY / file).write_text(text, "utf-8")
