"""The whole page, for a file or for a notebook."""

from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from plotly.offline import get_plotlyjs

from enkfrun.report.citations import methods_section
from enkfrun.report.markup import note, tag
from enkfrun.report.run import analysis_sections, run_sections
from enkfrun.report.sweep import sweep_sections
from enkfrun.report.verdict import comparison_sections, search_sections
from enkfrun.results.format import replacing
from enkfrun.results.provenance import differences
from enkfrun.results.reader import Result
from enkfrun.results.stored_fields import is_single_analysis

_FETCHES_NOTHING = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


def page(result: Result) -> str:
    kind, sections = _contents(result)
    options = "   ".join(
        f"{group}={','.join(result.summary[group].unique())}"
        for group in ("model", "filter", "localization", "inflation")
        if result.summary[group].notna().all()
    )
    title = f"{kind}: {result.folder.resolve().name}" if result.folder else kind
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_FETCHES_NOTHING),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", _beside("page.css")),
    )
    header = tag(
        "header", tag("h1", title), tag("p.options", options), note(*differences(result._runs))
    )
    body = tag(
        "body",
        tag("main", header, *sections, methods_section(result)),
        tag("script", get_plotlyjs()),
        tag("script", _beside("page.js")),
    )
    return "<!DOCTYPE html>\n" + _written(tag("html", head, body, lang="en"))


def write_report(result: Result, path: Path) -> None:
    with replacing(path) as partial:
        partial.write_text(page(result), encoding="utf-8", errors="replace")


def notebook_view(result: Result) -> str:
    """In a frame of its own, so that the page and the notebook keep their styles apart."""
    style = "width:100%;height:720px;border:0"
    return _written(tag("iframe", srcdoc=page(result), title="enkfrun report", style=style))


def _contents(result: Result) -> tuple[str, list[Element]]:
    if result.has("comparison"):
        return "Comparison", comparison_sections(result)
    if is_single_analysis(result):
        return "Analysis", analysis_sections(result)
    if result.has("best"):
        return "Search", search_sections(result)
    return ("Sweep", sweep_sections(result)) if result.is_sweep else ("Run", run_sections(result))


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _written(element: Element) -> str:
    return tostring(element, encoding="unicode", method="html")
