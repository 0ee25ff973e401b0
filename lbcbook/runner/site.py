"""The executed book as static pages that need no network: contents, chapters and a gallery."""

import base64
import html
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import nbformat
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

from ..files.disk import replacing, write_text
from . import manifest
from .folder import EXECUTED

_GENERATOR = '<meta name="generator" content="lbcbook">'


def _mathml(latex: str, options: Mapping[str, Any]) -> str:
    return convert(latex, display="block" if options["display_mode"] else "inline")


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_MARKDOWN.use(dollarmath_plugin, renderer=_mathml)


def _prose(text: str) -> str:
    page = re.sub(r'href="([^":/]+)\.ipynb"', r'href="\1.html"', _MARKDOWN.render(text))
    return page.replace("<table>", '<div class="wide"><table>').replace(
        "</table>", "</table></div>"
    )


def _output(output: Any) -> str:
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        png = base64.b64encode(base64.b64decode(data["image/png"])).decode()
        width = int(output.metadata.get("image/png", {}).get("width", 600))
        alt = html.escape(data.get("text/plain", ""))
        return f'<img width="{width}" alt="{alt}" src="data:image/png;base64,{png}">'
    if "text/markdown" in data:
        return _prose(data["text/markdown"])
    return f"<pre>{html.escape(data.get('text/plain', ''))}</pre>"


def _cell(cell: Any) -> str:
    if cell.cell_type != "code":
        return _prose(cell.source)
    code = highlight(cell.source, get_lexer_by_name("python"), HtmlFormatter())
    return code + "".join(f'<div class="output">{_output(each)}</div>' for each in cell.outputs)


def _chapter(results: Path, record: dict[str, Any], name: str) -> dict[str, Any]:
    cells = nbformat.read(results / EXECUTED / name, as_version=4).cells
    title, *paragraphs = (cells[0].source if cells else name).split("\n\n")
    outputs: dict[str, list[str]] = {}
    for file in manifest.files_of(record, name):
        outputs.setdefault(Path(file).stem, []).append(file)
    return {
        "page": Path(name).stem + ".html",
        "title": title.lstrip("# "),
        "lead": _prose(paragraphs[0]) if paragraphs else "",
        "ours": "extra" in name,
        "body": "\n".join(map(_cell, cells)),
        "outputs": outputs,
    }


def refuse_foreign(site: Path) -> None:
    """Never write over the front page of someone's own site."""
    index = site / "index.html"
    if index.exists() and _GENERATOR.encode() not in index.read_bytes():
        raise ValueError(f"{index} was not written by lbcbook. Choose another folder with --site.")


def write_site(results: Path, notebooks: list[str], site: Path) -> None:
    """Pages for the executed notebooks in `results`, with copies of their figures and tables."""
    record = manifest.read(results)
    chapters = [_chapter(results, record, name) for name in notebooks]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True
    )
    environment.filters["quote"] = quote
    template = environment.get_template("page.jinja")
    common = {"chapters": chapters, "code_style": HtmlFormatter().get_style_defs(".highlight")}
    for name in [manifest.NAME, *(f for n in notebooks for f in manifest.files_of(record, n))]:
        with replacing(site / "files" / name) as scratch:
            shutil.copyfile(results / name, scratch)
    for index, chapter in enumerate(chapters):
        page = template.render(common, kind="chapter", title=chapter["title"], index=index)
        write_text(site / chapter["page"], page)
    write_text(site / "gallery.html", template.render(common, kind="gallery", title="Gallery"))
    write_text(site / "index.html", template.render(common, kind="contents", title="Contents"))
