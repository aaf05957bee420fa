"""The parts of the page that say what the case rests on."""

import shlex
from collections.abc import Iterator, Sequence
from importlib.metadata import version

import pandas as pd

from metro_des.business.findings import Findings
from metro_des.business.page.markup import Markup, as_csv, download, joined, table, tag
from metro_des.business.pairs import PLANS
from metro_des.business.settings import Difference, Setting, settings
from metro_des.business.words import Words
from metro_des.scenario import Scenario
from metro_des.scenario.io.keys import own_policies
from metro_des.scenario.io.writing import toml_text

_MOST_DIFFERENCES = 30
_LARGEST_FILE = 2_000_000
_METHODS = {
    "inelastic": "everyone travels, whatever it costs them",
    "removal": "those for whom a journey costs more than it is worth stay at home",
    "no-regret": "people travel if a journey is worth its cost, and may change their minds",
}


def proposal(found: Findings, words: Words) -> Iterator[Markup]:
    """Give what the base is, and each setting that the option changes."""
    base, changes = found.pair.base, found.differences
    what = (base.description or base.name).rstrip(".")
    yield tag(
        "p", f"The base is: {what}. " * bool(what), f"The period studied is {words.window()}."
    )
    if not changes:
        yield tag("p", words.proposal())
        return
    rows = [[_named(each), each.base, each.option] for each in changes[:_MOST_DIFFERENCES]]
    more = len(changes) - len(rows)
    rows += [[f"… and {more:,} more, which the file has"]] * bool(more)
    yield table(["Setting", "Base", "Option"], rows, "words")
    yield as_csv(differences=pd.DataFrame(changes))


def _named(setting: Difference | Setting) -> Markup:
    return joined([setting.what, tag("small", setting.key)])


def warnings(said: Sequence[str]) -> Iterator[Markup]:
    """Give every warning."""
    items = (tag("li", each[:1].upper() + each[1:].rstrip(".") + ".") for each in said)
    yield tag("ul", *items) if said else tag("p", "The runs gave no warning.")


def assumptions(found: Findings, words: Words) -> Iterator[Markup]:
    """Give the terms of the case, and every setting of the base."""
    terms, rows = found.terms, []
    if terms.periods_per_year:
        values = {
            "capital_cost": words.money(terms.capital_cost),
            "years": str(terms.years),
            "discount_rate": f"{100 * terms.discount_rate:g}%",
            "periods_per_year": f"{terms.periods_per_year:,g}",
        }
        rows = [
            Setting(
                key, key.replace("_", " ").capitalize(), text, key not in terms.model_fields_set
            )
            for key, text in values.items()
        ]
    rows.append(Setting("method", "Demand", _METHODS[found.pair.method], False))
    own = settings(found.pair.base)
    groups = {
        "The case": rows,
        "Prices and weights": [each for each in own if each.key.startswith("economics.")],
        "The railway and its passengers": [
            each for each in own if not each.key.startswith("economics.")
        ],
    }
    yield tag(
        "p",
        "These are the values of the base, which the option shares but for the changes above. A "
        "value marked * equals the simulator's default, and is a general assumption unless it was "
        "chosen for this railway. Demand and prices are taken to be the same in every year.",
    )
    for heading, values_of_group in groups.items():
        items = (
            tag(
                "div",
                tag("dt", each.what, title=each.key),
                tag("dd", each.value + "*" * each.is_default),
            )
            for each in values_of_group
        )
        yield joined([tag("h3", heading), tag("dl.settings", *items)])
    yield as_csv(assumptions=pd.DataFrame([*rows, *own]))


def repeating(found: Findings, words: Words) -> Iterator[Markup]:
    """Give the two scenarios as files, and the command that makes this page from them."""
    count, terms = len(found.runs), found.terms
    people = "the same people and " * found.has_same_people
    yield tag(
        "p",
        f"metro-des {version('metro-des')} simulated every train and passenger of both plans "
        f"{'once' if count == 1 else f'{count:,} times'}, each time with {people}the same "
        "luck in both. The intervals show how much those days differ. They say nothing of "
        "errors in the assumptions.",
    )
    options = {"replications": count, "seed": found.seed, "method": found.pair.method}
    options |= {key: f"{value:.15g}" for key, value in terms if key in terms.model_fields_set}
    options |= {"title": words.title} | ({"currency": words.currency} if words.currency else {})
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    command = ["metro-des", "compare", "base.toml", "option.toml", *flags, "--report=case.html"]
    yield tag("pre", shlex.join(command))
    yield tag(
        "p.files",
        "Download",
        *(each for plan in PLANS for each in (" ", _file(plan, getattr(found.pair, plan)))),
    )
    if own := sorted(own_policies(found.pair.base) | own_policies(found.pair.option)):
        yield tag(
            "p",
            f"The plans have their author's own code for {', '.join(own)}, which no "
            "file holds. Put "
            "it back with scenario.replace, and call metro_des.business_case with the same values.",
        )


def _file(plan: str, scenario: Scenario) -> str:
    if len(text := toml_text(scenario.to_dict())) > _LARGEST_FILE:
        return f"({plan}.toml is too large for this page; scenario.save writes it)"
    return download(f"{plan}.toml", text, "application/toml")
