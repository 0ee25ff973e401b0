"""A figure driven by sliders, with a still picture wherever no kernel runs."""

import html
import io
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from .outputs import SCREEN_DPI, say, show_png


def slider(label: str, value: float, least: int, most: int) -> ipywidgets.IntSlider:
    """A slider over whole numbers."""
    layout = ipywidgets.Layout(width="300px")
    style = {"description_width": "95px"}
    return ipywidgets.IntSlider(
        round(value), least, most, description=label, layout=layout, style=style
    )


def show(
    fig: Figure, moving: Sequence[Artist], update: Callable[..., str], sliders: Sequence[Any]
) -> None:
    """Call `update(*values)` whenever a slider moves, and show the figure and the returned text.

    Only the `moving` artists are drawn again, over a stored background, so the picture keeps up.
    """
    plt.close(fig)  # First, because closing takes a figure's canvas away.
    canvas = FigureCanvasAgg(fig)
    for artist in moving:
        artist.set_visible(False)
    canvas.draw()
    background = canvas.copy_from_bbox(fig.bbox)
    for artist in moving:
        artist.set_visible(True)
    picture = ipywidgets.Image(format="png", width=round(fig.get_figwidth() * SCREEN_DPI))
    picture.layout.object_fit = "contain"
    caption = ipywidgets.HTML()

    def redraw(_change: object = None) -> None:
        try:
            caption.value = html.escape(update(*(each.value for each in sliders)))
        except ValueError as refusal:  # An error in a callback would only reach a hidden log.
            caption.value = html.escape(str(refusal))
        canvas.restore_region(background)
        for artist in moving:
            fig.draw_artist(artist)
        png, pixels = io.BytesIO(), np.asarray(canvas.buffer_rgba())
        imsave(
            png,
            pixels,
            format="png",
            metadata={"Software": "lbcbook"},
            pil_kwargs={"compress_level": 1},
        )
        picture.value = png.getvalue()

    redraw()
    for each in sliders:
        each.observe(redraw, "value")
    controls = ipywidgets.Box(list(sliders), layout=ipywidgets.Layout(flex_flow="row wrap"))
    widget = ipywidgets.VBox([controls, picture, caption])._repr_mimebundle_()
    del widget["text/plain"]
    show_png(fig, bytes(picture.value), html.unescape(caption.value), widget)
    say("*The sliders need a running kernel: `make lab`, then Run All Cells.*")
