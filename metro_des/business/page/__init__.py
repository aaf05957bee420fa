"""A business case as one page, which needs no other file, no network and no script."""

from collections.abc import Sequence
from importlib.resources import files

from metro_des.business.findings import Findings
from metro_des.business.page import basis, people, results, service
from metro_des.business.page.markup import Markup, tag
from metro_des.business.words import Words

MARK = "business case"


def page_of(found: Findings, words: Words, warnings: Sequence[str]) -> str:
    """Give the text of the page."""
    sections = {
        "What is proposed": basis.proposal(found, words),
        "Where the gains and losses come from": results.parts(found, words),
        "The money": results.money(found, words),
        "Who gains and who loses": people.winners_and_losers(found, words),
        "The service delivered": service.delivered(found),
        "Where capacity is tight": service.tight_places(found),
        "If the assumptions are wrong": results.sensitivity(found, words),
        "Warnings": basis.warnings(warnings),
        "What is assumed": basis.assumptions(found, words),
        "How to repeat it": basis.repeating(found, words),
    }
    body = tag(
        "main",
        results.opening(found, words, len(warnings)),
        *(tag("section", tag("h2", heading), *parts) for heading, parts in sections.items()),
    )
    style = files(__name__).joinpath("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        f'<meta name="generator" content="metro_des {MARK}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{tag('title', words.title)}{tag('style', Markup(style))}{body}</html>\n"
    )
