"""The public face of a study's findings."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from evt.core.amounts import money, percent
from evt.core.execution import using
from evt.core.summaries import Summarised, as_warnings
from evt.study.findings import Decided, PricedLayers, Read, Reviewed
from evt.study.results.record import record
from evt.study.results.tables import candidate_table, tables


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summarised):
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

    def _summary(self) -> tuple[list[str], pd.DataFrame | None]:
        found = self._findings
        grave = as_warnings(each for each in found.remarks.warnings if each.severity in ("critical", "serious"))
        if isinstance(found, PricedLayers):
            columns = ["line", "terms", "burning_cost", "expected_loss", "lower", "upper", "claims_a_year", "premium"]
            return ["Layers, with the 90% interval of each expected loss", *grave], found.layers.filter(columns)
        if not isinstance(found, Decided):
            return [f"A result with the tables {', '.join(self.tables())}.", *grave], None
        decision = found.decision
        if decision.featured is None:
            said = f"No recommendation: add {' and '.join(decision.missing)} to the study. Its first candidates:"
            return [said, *grave], self.candidates[["terms", "net_mean", "net_sd"]].head()
        verdict = "Recommended" if decision.recommended else "No candidate passes. The nearest"
        names = ["retention", "reinsurance_cost", "expected_result", "result_1_in_200", "value"]
        rows = [
            {"option": each.label, **{name: each.candidate.figures[name] for name in names}}
            | {"ruin": percent(each.candidate.ruin_probability_upper), "feasible": each.candidate.feasible}
            for each in found.options
        ]
        table = pd.DataFrame(rows)
        return [f"{verdict}: {decision.featured.choice.words('en')}", *grave], table.assign(**table[names].map(money))
