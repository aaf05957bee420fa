"""A few facts, as text or as a table for a notebook. Whatever users named stays text."""

from collections.abc import Mapping
from html import escape
from typing import NamedTuple

_LEFT = 'style="text-align:left"'


class Facts(NamedTuple):
    """A title, and a row for each fact."""

    title: str
    rows: Mapping[str, str]

    def as_text(self, width: int = 12) -> str:
        """Lines with the facts in one column, after names that take at least this `width`."""
        width = max([width, *(len(name) + 2 for name in self.rows)])
        return "\n".join([self.title, *(f"  {k:<{width}}{v}" for k, v in self.rows.items())])

    def as_html(self) -> str:
        """A table under its title."""
        rows = (
            f"<tr><th {_LEFT}>{escape(k)}</th><td {_LEFT}>{escape(v)}</td></tr>"
            for k, v in self.rows.items()
        )
        # The classes keep Jupyter from reading text between dollar signs as mathematics.
        opening = f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self.title)}</b></p>'
        return f"{opening}<table>{''.join(rows)}</table></div>"
