"""HTML in which all text stays text, unless it was made here."""

import base64
import html
import io
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from metro_des.tables import write_csv


class Markup(str):
    """HTML that is safe to put into a page as it is."""

    __slots__ = ()


def joined(parts: Iterable[str]) -> Markup:
    """Put some parts one after another. Any that is not `Markup` is escaped."""
    return Markup("".join(part if isinstance(part, Markup) else _escaped(part) for part in parts))


def _escaped(text: str) -> str:
    # A browser would break a line between a minus sign and a currency's.
    return re.sub("−(?=[$£€¥₹])", "−\N{WORD JOINER}", html.escape(text))


def tag(name: str, *content: str, **attributes: str) -> Markup:
    """Give an element. A name such as `p.note` gives it a class."""
    name, *classes = name.split(".")
    attributes |= {"class": " ".join(classes)}
    own = "".join(f' {key}="{html.escape(value)}"' for key, value in attributes.items() if value)
    closing = "" if name in ("img", "source") else f"</{name}>"
    return Markup(f"<{name}{own}>{joined(content)}{closing}")


def interval(text: str) -> Markup:
    """Give the small print of an interval. A line may break between its ends, but not in one."""
    low, _, high = text.partition(" to ")
    return tag(
        "small", tag("span.whole", low), *([" to ", tag("span.whole", high)] if high else [])
    )


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "figures") -> Markup:
    """Give a table whose first column names the rows. A row of one cell is a heading."""
    head = tag("tr", *(tag("th", each, scope="col") for each in headers))
    body = (
        tag("tr", tag("th", first, scope="row"), *(tag("td", cell) for cell in rest))
        if rest
        else tag("tr.group", tag("th", first, colspan=str(len(headers))))
        for first, *rest in rows
    )
    return tag(f"table.{kind}", tag("thead", head), tag("tbody", *body))


def data_url(content: str, kind: str) -> str:
    """Give the address that holds a file of a media type in itself."""
    return f"data:{kind};charset=utf-8;base64,{base64.b64encode(content.encode()).decode()}"


def download(file: str, content: str, kind: str) -> Markup:
    """Give a link that saves a file."""
    return tag("a", file, download=file, href=data_url(content, kind))


def as_csv(**tables: pd.DataFrame) -> Markup:
    """Give links that save some tables by their names, with any named index as a column."""
    links = []
    for name, each in tables.items():
        write_csv(each.reset_index(drop=each.index.name is None), text := io.StringIO())
        # The byte-order mark has a spreadsheet read the names as UTF-8.
        content = f"\N{BYTE ORDER MARK}{text.getvalue()}"
        links += [" ", download(f"{name.replace('_', '-')}.csv", content, "text/csv")]
    return tag("p.files", "Download", *links)
