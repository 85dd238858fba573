"""The public face of a study's findings."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from evt.core.execution import using
from evt.study.findings import Decided, Read, Reviewed
from evt.study.results.record import record
from evt.study.results.tables import candidate_table, tables


@dataclass(frozen=True, eq=False)
class Result:
    """What `evt.run` returns. It writes nothing; `evt.write_outputs` does."""

    _findings: Read

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        with using(None):
            return record(self._findings)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of results.xlsx, which include the one behind each figure."""
        with using(None):
            return tables(self._findings)

    @property
    def candidates(self) -> pd.DataFrame:
        found = self._findings
        return candidate_table(found.decision, found.study.language) if isinstance(found, Decided) else pd.DataFrame()

    @property
    def recommendation(self) -> dict[str, Any]:
        return self.to_dict().get("recommendation", {"status": "incomplete"})  # type: ignore[no-any-return]

    @property
    def lines(self) -> dict[str, "Result"]:
        """Each line's stand-alone run."""
        lines = self._findings.stand_alone if isinstance(self._findings, Reviewed) else {}
        return {name: Result(findings) for name, findings in lines.items()}

    def __repr__(self) -> str:
        keys = ("status", "programme", "retention")
        shown = {key: value for key, value in self.recommendation.items() if key in keys}
        return f"Result({shown})"

    def _repr_html_(self) -> str:
        plain = {key: value for key, value in self.recommendation.items() if not isinstance(value, dict | list)}
        best = self.candidates
        if len(best):
            best = best.sort_values(["feasible", "value"], ascending=False).head(10)
        return str(pd.Series(plain, name="recommendation").to_frame().to_html() + best.to_html(index=False))
