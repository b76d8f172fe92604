"""The parts of an HTML page. Each function escapes the text that it is given."""

import base64
import io
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from ..evaluation.report import TextTable
from ..support.formatting import printable

# The page runs no script and loads nothing, whatever text it holds.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
DPI = 150


def _text(text: str) -> str:
    return escape(printable(text))


def element(tag: str, text: str) -> str:
    return f"<{tag}>{_text(text)}</{tag}>"


def bullets(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(element('li', text) for text in texts)}</ul>"


def code(text: str) -> str:
    lines = "\n".join(map(_text, text.split("\n")))
    return f"<pre><code>{lines}</code></pre>"


def folded(summary: str, *parts: str) -> str:
    """Wrap parts, which are HTML, so that they show only after a click."""
    return f"<details>{element('summary', summary)}{''.join(parts)}</details>"


def section(id: str, heading: str, *parts: str) -> str:
    """Put a heading over parts, which are HTML."""
    return "\n".join([f'<section id="{id}">', element("h2", heading), *parts, "</section>"])


def table(content: TextTable) -> str:
    def row(tag: str, cells: list[str]) -> str:
        kinds = ["text"] * content.left + ["figure"] * (len(cells) - content.left)
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag} class={x}>{_text(cell)}</{tag}>' for x, cell in pairs)}</tr>"

    body = "\n".join(row("td", line) for line in content.lines)
    return (
        f'<p class="caption">{_text(content.heading)}</p><div class="wide" tabindex="0"><table>'
        f"<thead>{row('th', content.columns)}</thead><tbody>{body}</tbody></table></div>"
    )


def picture(figure: Figure, description: str) -> str:
    """Embed a figure. On a narrow screen it scrolls sideways, so that its text stays legible."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=DPI, facecolor="white")
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return (
        f'<p>{_text(description)}</p><div class="wide" tabindex="0">'
        f'<img src="{source}" alt="{_text(description)}"></div>'
    )


def document(title: str, *parts: str) -> str:
    """Return a whole page of parts, which are HTML."""
    style = files(__package__).joinpath("style.css").read_text("utf-8")
    head = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        element("title", title),
        f"<style>\n{style}</style>",
    ]
    return "\n".join([*head, "<main>", *parts, "</main>\n</html>\n"])
