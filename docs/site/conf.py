"""Sphinx's settings for `make site`. The README is the first page, and its table is the menu."""

import re
import shutil
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import enkfrun

project, release = "enkfrun", enkfrun.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc, include_patterns = "README", ["README.md", "docs/**.md"]
exclude_patterns = [".*", "outputs", "site", "benchmarks"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
highlight_language = "none"
smartquotes = False

# Docstrings put code between single backticks, as Markdown does.
default_role = "literal"
autodoc_member_order, autodoc_typehints = "bysource", "none"

html_theme, html_title = "furo", f"enkfrun {release}"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_show_copyright = html_copy_source = html_use_index = False
html_math_renderer = "mathml"

MEMBERS = {
    "Model": "advance, sample, describe_layout",
    "Geometry": "ring, distances",
    "Layout": "flat, size, fields, weights, geometry, levels, pack, unpack, sites_at",
    "Filter": "analyse",
    "Inflation": "before_analysis, after_analysis",
    "Localization": "weight",
    "Network": "sites, sites_at_time",
    "Sites": "of, anchors, observe",
}
"""The members that users need, of classes whose other members serve enkfrun itself."""


def menu(readme: str) -> str:
    """Each row of the README's table of pages becomes a section of the menu."""
    text = ""
    for caption, cell in re.findall(r"(?m)^\| (.+?) \| (.*\]\(docs/.*) \|$", readme):
        pages = "".join(f"{page}\n" for page in re.findall(r"\]\((docs/\S+)\.md\)", cell))
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}```\n"
    return text


def reference_entry(name: str) -> str:
    directive = "autoclass" if isinstance(getattr(enkfrun, name), type) else "autofunction"
    lines = [f".. {directive}:: enkfrun.{name}"]
    if name == "Result":
        # Users get a Result and never make one, so its constructor is not shown.
        lines = [f"{lines[0]}()", "   :members:", "   :inherited-members:"]
    elif name in MEMBERS:
        lines += [f"   :members: {MEMBERS[name]}", "   :undoc-members:"]
    return "\n```{eval-rst}\n" + "\n".join(lines) + "\n```\n"


def complete(app, page: str, source: list[str]) -> None:
    """Add what would be unreadable in the Markdown files."""
    source[0] = source[0].replace("```csv", "```text")
    if page == "README":
        source[0] += menu(source[0])
    elif page == "docs/gallery/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n*\n```\n"
    elif page == "docs/reference":
        source[0] += "".join(map(reference_entry, enkfrun.__all__))


def typeset(translator, node) -> None:
    """Browsers draw MathML themselves, so reading an equation needs no script and no network."""
    if re.search(r"\\frac[^{]", node.astext()):
        raise ValueError(f"docutils misreads a fraction without braces: {node.astext()}")
    if isinstance(node, nodes.math_block):
        mathml = f'<div class="equation">{tex2mathml(node.astext(), as_block=True)}</div>'
    else:
        mathml = tex2mathml(node.astext(), as_block=False)
    translator.body.append(mathml)
    raise nodes.SkipNode


def add_index(app, error) -> None:
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app) -> None:
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("source-read", complete)
    app.connect("build-finished", add_index)
