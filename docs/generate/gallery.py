"""Write docs/gallery from outputs/figures. gaps.yaml explains the claims that fail."""

import sys
from pathlib import Path

import pandas as pd
import yaml
from PIL import Image

from enkfrun.figures.catalogue import FIGURES, PAPERS
from enkfrun.figures.declaration import PaperFigure
from enkfrun.results.format import read_metadata

HERE, MADE = Path(__file__).parent, Path("outputs/figures")
GALLERY, GAPS = HERE.parent / "gallery", yaml.safe_load((HERE / "gaps.yaml").read_text("utf-8"))
INTRODUCTION = """# The gallery

Each figure is redrawn from enkfrun's own runs, with seed 0, and each statement that the paper makes
of it is checked on the data. Where the paper gives a number, the tolerance stands in the claim;
where it gives only words, such as "very close", the threshold is ours. Times are processor time
halved: what two cores take on the machine in [benchmarks.md](../benchmarks.md). Figures that share
a sweep each count all of it. `make figures gallery` rebuilds these pages. Another processor or
version may round differently, which can tip a cell at the edge of divergence, and a marginal claim.

| paper | figures | claims that hold |
|---|---|---|"""


def entry(figure: PaperFigure, claims: pd.DataFrame) -> str:
    made = read_metadata(MADE / figure.id / "claims.parquet")
    if made["scale"] == "smoke":
        sys.exit(f"{figure.id} is at smoke scale. Run make {figure.id}.")
    if claims["holds"].all() == (figure.id in GAPS):
        sys.exit(f"gaps.yaml must explain {figure.id} if, and only if, one of its claims fails.")
    picture = Image.open(MADE / figure.id / "figure.png").convert("RGB")
    picture.thumbnail((1300, 1300))
    picture.quantize(128, dither=Image.Dither.NONE).save(
        GALLERY / f"{figure.id}.png", optimize=True
    )

    reduced = made["scale"] == "desk" and figure.desk_reduction
    scale = f"Desk scale: {figure.desk_reduction}" if reduced else "Paper scale"
    seconds = made["core_seconds"] / 2
    time = f"{seconds / 60:.0f} min" if seconds > 100 else f"{max(seconds, 1):.0f} s"
    command = f"make {figure.id}" + " SCALE=paper" * (made["scale"] == "paper")
    rows = [
        f"| {claim} | {paper} | {measured} | {'yes' if holds else '**no**'} |"
        for claim, paper, measured, holds in claims.itertuples(index=False)
    ]
    parts = [
        f"## {figure.id}: {figure.title}",
        f"![{figure.title}]({figure.id}.png)",
        f"`{command}`. {scale}; {time}.",
        "\n".join(["| claim | paper | measured | holds |", "|---|---|---|---|", *rows]),
        GAPS.get(figure.id, "").strip(),
    ]
    return "\n\n".join(filter(None, parts))


if __name__ == "__main__":
    if missing := [name for name in FIGURES if not (MADE / name / "claims.parquet").exists()]:
        sys.exit(f"First run make {' '.join(missing)}")
    claims = {name: pd.read_parquet(MADE / name / "claims.parquet") for name in FIGURES}
    index = [INTRODUCTION]
    for paper, title in PAPERS.items():
        names = [name for name in FIGURES if name.startswith(f"{paper}-")]
        entries = [entry(FIGURES[name], claims[name]) for name in names]
        (GALLERY / f"{paper}.md").write_text("\n\n".join([f"# {title}", *entries]) + "\n", "utf-8")
        holds = pd.concat(claims[name]["holds"] for name in names)
        index.append(f"| [{title}]({paper}.md) | {len(names)} | {holds.sum()} of {len(holds)} |")
    holds = pd.concat(each["holds"] for each in claims.values())
    index.append(f"| all | {len(FIGURES)} | {holds.sum()} of {len(holds)} |\n")
    (GALLERY / "README.md").write_text("\n".join(index), "utf-8")
