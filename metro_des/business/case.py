"""Whether an option is worth its cost."""

import html
import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from metro_des.business.findings import Findings
from metro_des.business.money import Terms
from metro_des.business.page import MARK, page_of
from metro_des.business.pairs import Pair, replicate
from metro_des.business.words import Words
from metro_des.errors import ResultWarning, bad
from metro_des.experiments.jobs import checked_count
from metro_des.run.appraise import checked_method
from metro_des.scenario import Scenario
from metro_des.scenario.model import checked_scenario
from metro_des.streams import checked_seed
from metro_des.tables.writer import write_page


class BusinessCase:
    """An option set against a base. It shows itself as a page in a notebook.

    Every interval is of 95%, over the paired replications. docs/guides/business-case.md has the
    method.
    """

    def __init__(self, findings: Findings, title: str = "", currency: str = "") -> None:
        self._findings, self._words = findings, Words(findings, title, currency)
        self.parts = findings.parts.copy()
        """Each part's `gain` in a window, from `low` to `high`. They add up to the gain in MDP."""
        self.money = findings.money.copy()
        """The yearly figures, the present values and the ratio: each `value`, `low` and `high`."""
        self.measures = findings.measures.copy()
        """Each measure in the `base` and the `option`, and their `difference` with its interval."""
        self.benefit_cost_ratio, self.net_present_value = findings.ratio.value, findings.net.value
        self.finding = self._words.finding()
        """The result in a sentence."""
        self.warnings = list(findings.warnings)
        """All that the runs warned of. The page has whatever is here when it is first made."""

    def by(self, group: str = "origin") -> pd.DataFrame:
        """The passengers' gain in one window, by `origin`, `destination` or `line`.

        A passenger's line is that of their longest ride: in the base, if they rode there.
        """
        return self._findings.by(group)

    @cached_property
    def html(self) -> str:
        """The text of a page for a manager, which needs no other file and no network."""
        return page_of(self._findings, self._words, self.warnings)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the page. It replaces an earlier case, and any other file only if `force`."""
        write_page(Path(path), self.html, MARK, force)

    def __repr__(self) -> str:
        return f"<Business case: {self.finding}>"

    def __str__(self) -> str:
        return self._words.as_text()

    def _repr_html_(self) -> str:
        style = "width:100%;height:900px;border:0"
        frame = f'title="Business case" sandbox="allow-downloads" style="{style}"'
        return f'<div><iframe {frame} srcdoc="{html.escape(self.html)}"></iframe></div>'


def business_case(
    base: Scenario,
    option: Scenario,
    replications: int = 10,
    method: str = "inelastic",
    *,
    capital_cost: float | None = None,
    years: int | None = None,
    discount_rate: float | None = None,
    periods_per_year: float | None = None,
    seed: int = 0,
    title: str = "",
    currency: str = "",
    workers: int | None = None,
    cluster: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> BusinessCase:
    """Appraise a `base` and an `option` with the same people and luck, and weigh up the difference.

    With `periods_per_year`, the number of such windows in a year, the case covers `years` (30 by
    default) at a `discount_rate` (0.035), and the `capital_cost` is spent now. Without any of these
    it covers one window. The page has the `title`, and writes money with the `currency`, such as £.

    The seeds, the `workers`, the `cluster` and the `checkpoint` are as in `sweep`. A checkpoint
    serves for any money and any number of replications, so a case can be priced again at once.
    """
    pair = Pair(checked_scenario(base), checked_scenario(option), checked_method(method))
    money: dict[str, Any] = {
        "capital_cost": capital_cost,
        "years": years,
        "discount_rate": discount_rate,
        "periods_per_year": periods_per_year,
    }
    terms = Terms(**{key: value for key, value in money.items() if value is not None})
    for field, text in (("title", title), ("currency", currency)):
        if not isinstance(text, str):
            raise bad(field, text, "must be text")
    count, seed = checked_count("replications", replications), checked_seed(seed)
    runs = replicate(pair, count, seed, workers, cluster, checkpoint, progress)
    case = BusinessCase(Findings(pair, seed, terms, runs), title, currency)
    for message in case.warnings:
        warnings.warn(message, ResultWarning, stacklevel=2)
    return case
