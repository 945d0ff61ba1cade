"""Self-contained HTML pages: no scripts, and nothing fetched."""

import base64
import html
import io
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure
from PIL import Image as Pillow

from ..twin.camera import Image

BLUE, ORANGE, RED = "#1769aa", "#e8710a", "#c5221f"

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2733; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; background: #fff }
h1 { font-size: 1.7rem; margin-bottom: .3rem } h2 { font-size: 1.15rem; margin-top: 2rem }
img { max-width: 100%; border-radius: 6px; display: block }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .35rem .8rem; border-bottom: 1px solid #d8dee6; text-align: right }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
.row { display: flex; flex-wrap: wrap; gap: 2rem; align-items: center }
.banner { padding: .6rem 1rem; border-radius: 6px; font-weight: 600 }
.good { background: #e3f4e6; color: #17602b } .bad { background: #fde7e5; color: #a31d12 }
.note { color: #5a6878; font-size: .9rem }
"""


def page(title: str, *blocks: str) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{html.escape(title)}</h1>\n" + "\n".join(blocks) + "\n</body></html>\n"
    )


def heading(text: str) -> str:
    return f"<h2>{html.escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def note(text: str) -> str:
    return f'<p class="note">{html.escape(text)}</p>'


def row(*blocks: str) -> str:
    return '<div class="row">' + "".join(f"<div>{block}</div>" for block in blocks) + "</div>"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def cells(tag: str, texts: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    return f"<table>{cells('th', headings)}{''.join(cells('td', texts) for texts in rows)}</table>"


def plot(figure: Figure, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None})
    return _image(buffer, "svg+xml", description)


def film(frames: Sequence[Image], period: float, description: str) -> str:
    """Return pictures as a looping animation, `period` (s) apart."""
    first, *rest = (Pillow.fromarray(frame) for frame in frames)
    buffer = io.BytesIO()
    first.save(
        buffer, "webp", save_all=True, append_images=rest, duration=round(1000 * period), quality=85
    )
    return _image(buffer, "webp", description)


def picture(image: Image, description: str) -> str:
    buffer = io.BytesIO()
    Pillow.fromarray(image).save(buffer, "png", optimize=True)
    return _image(buffer, "png", description)


def banner(text: str, good: bool) -> str:
    return f'<p class="banner {"good" if good else "bad"}">{html.escape(text)}</p>'


def _image(buffer: io.BytesIO, kind: str, description: str) -> str:
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{html.escape(description)}" src="data:image/{kind};base64,{data}">'
