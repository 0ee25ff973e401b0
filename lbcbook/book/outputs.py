"""Show a figure, a table or a sentence; and save the first two when `out_dir` is set."""

import base64
import io
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from ..files.disk import replacing, write_text
from ..files.tables import as_csv, as_latex, as_markdown

SCREEN_DPI = 130
_SHOWN_ROWS = 70
_out_dir: Path | None = None


def save_to(folder: str | None) -> None:
    """Where outputs go from now on; None only shows them."""
    global _out_dir
    _out_dir = Path(folder).expanduser() if folder else None


def say(text: str) -> None:
    """Show Markdown, for sentences that hold computed numbers."""
    display({"text/markdown": text}, raw=True)


def show_png(fig: Figure, png: bytes, name: str, extra: dict[str, Any] | None = None) -> None:
    """Show a rendered figure at a size that suits a screen."""
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": name, **(extra or {})}
    width = round(fig.get_figwidth() * SCREEN_DPI)
    display(data, metadata={"image/png": {"width": width}}, raw=True)


def numbers(data: pd.DataFrame, name: str) -> None:
    """Save numbers as CSV, without showing them."""
    if _out_dir:
        write_text(_out_dir / f"{name}.csv", as_csv(data))


def figure(fig: Figure, name: str, data: pd.DataFrame | None = None, save: bool = True) -> None:
    """Show a figure, and save it as PNG and PDF with the plotted numbers as CSV."""
    png = io.BytesIO()
    fig.savefig(png, format="png", metadata={"Software": None})
    if _out_dir and save:
        fig.set_layout_engine("none")  # The PDF keeps the layout just found.
        with replacing(_out_dir / f"{name}.png") as scratch:
            scratch.write_bytes(png.getvalue())
        with replacing(_out_dir / f"{name}.pdf") as scratch:
            fig.savefig(scratch, metadata={"CreationDate": None, "Creator": None, "Producer": None})
        if data is not None:
            numbers(data, name)
    plt.close(fig)
    show_png(fig, png.getvalue(), name)


def table(data: pd.DataFrame, name: str | None = None, show: bool = True) -> None:
    """Show a table and, if it has a name, save it as CSV, LaTeX and Markdown."""
    if _out_dir and name:
        numbers(data, name)
        write_text(_out_dir / f"{name}.tex", as_latex(data))
        write_text(_out_dir / f"{name}.md", as_markdown(data))
    more = f"\n... and {len(data) - _SHOWN_ROWS} more rows." if len(data) > _SHOWN_ROWS else ""
    if show:
        say(as_markdown(data.head(_SHOWN_ROWS)) + more)
