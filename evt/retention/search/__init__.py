"""Finds the candidates worth evaluating. One line and several sections each have an algorithm, behind `Search`."""

from collections.abc import Sequence
from typing import Protocol

from evt.retention.account import Account, Choice
from evt.retention.candidates import Candidate
from evt.retention.evaluator import Evaluator
from evt.retention.search.combinations import CombinationSearch
from evt.retention.search.one_line import OneLineSearch


class Search(Protocol):
    """A search only proposes candidates. Choosing among them is the work of `decision.py`."""

    def candidates(self, evaluator: Evaluator) -> list[Candidate]:
        """The whole search, with no reinsurance first."""

    def near(self, evaluator: Evaluator, start: Choice, known: Sequence[Candidate]) -> list[Candidate]:
        """A coarse search around one choice, for a sensitivity case. It need not evaluate the `known` again."""

    def repriced(self, evaluator: Evaluator, earlier: Sequence[Candidate], featured: Choice) -> list[Candidate]:
        """A coarse search at the evaluator's prices, given the candidates and the answer at the study's own."""

    def safer(self, evaluator: Evaluator, chosen: Candidate) -> list[Candidate]:
        """Safer versions of the recommendation, where the whole search has not evaluated enough of them."""


def search_of(account: Account) -> Search:
    return OneLineSearch() if account.is_one_line else CombinationSearch()
