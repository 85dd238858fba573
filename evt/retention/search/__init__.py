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

    def candidates(self, evaluator: Evaluator, known: Sequence[Candidate] = ()) -> list[Candidate]:
        """The whole search, with no reinsurance first. It goes on from the `known`, which it returns too."""

    def starts(
        self, evaluator: Evaluator, earlier: Sequence[Candidate], featured: Choice, known: Sequence[Candidate]
    ) -> list[Candidate]:
        """Where to search a changed account from, given the candidates and the answer before the change.

        The `known` are of the changed account already, and are returned too.
        """

    def further(self, evaluator: Evaluator, known: Sequence[Candidate]) -> list[Candidate]:
        """A quicker search from the best of the `known`, which it returns too."""

    def safer(self, evaluator: Evaluator, chosen: Candidate) -> list[Candidate]:
        """Safer versions of the recommendation, where the whole search has not evaluated enough of them."""


def search_of(account: Account) -> Search:
    return OneLineSearch() if account.is_one_line else CombinationSearch()
