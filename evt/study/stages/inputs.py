"""The tables that a study reads."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from evt.core.amounts import round_amounts
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog, Remarks
from evt.core.reuse import reused
from evt.experience.claims import Claims, restate
from evt.projection.account.catalogues import one_of_each_event
from evt.projection.model.perils import Peril
from evt.study.settings.schema import Study
from evt.tables.catastrophes.reading import read_catastrophes
from evt.tables.files.formats import read_bytes
from evt.tables.listing import Listing, read_listing
from evt.tables.options import AS_IF_KEYS, TableOptions
from evt.tables.policies import Policies, policies_from
from evt.tables.sources import open_tables

# The lowest band of a risk profile holds 15% of the sums insured, and the highest spans a ratio of at least 1.3.
_LOWEST_BAND, _NARROWEST_BAND, _WIDEST_SPAN, _MOST_EDGES = 0.15, 1.3, 1e5, 8
_SAME_PREMIUM = 0.02
_NOT_OF_READING = {*AS_IF_KEYS, "sha256"}
Block = TypeVar("Block", bound=TableOptions)


@dataclass(frozen=True, eq=False)
class Inputs:
    """`files` has the SHA-256 of each file that was read. `as_read` is the listing before it was restated."""

    claims: Claims | None
    policies: Policies | None
    files: dict[Path, str]
    perils: tuple[Peril, ...] = ()
    as_read: Listing | None = None

    @property
    def hashes(self) -> list[tuple[str, str]]:
        """The name and the hash of each file."""
        return [(path.name, digest) for path, digest in self.files.items()]

    @property
    def listing(self) -> Claims:
        """The claims, for work that cannot do without them."""
        if self.claims is None:
            raise InputError(Message("no_listing"))
        return self.claims

    def risk_profile(self) -> pd.DataFrame:
        """Policies and as-if claims by band of sum insured; empty where no sum insured is known."""
        policies = self.policies.latest if self.policies else pd.DataFrame({"sum_insured": [], "count": []})
        claims = self.claims.table if self.claims else pd.DataFrame({"as_if_insured": [], "as_if": []})
        claims = claims.dropna(subset="as_if_insured")
        insured = np.append(policies["sum_insured"], claims["as_if_insured"])
        if not insured.size:
            return pd.DataFrame()
        low, high = max(float(np.quantile(insured, _LOWEST_BAND)), insured.max() / _WIDEST_SPAN), float(insured.max())
        ladders = (round_amounts(low, high / _NARROWEST_BAND, steps) for steps in ((1, 2, 5), (1, 5), (1,)))
        edges = [0.0, *next(ladder for ladder in ladders if len(ladder) <= _MOST_EDGES), high]
        profile = pd.DataFrame({"band_from": edges[:-1], "band_to": edges[1:]})

        def by_band(sums: pd.Series, amounts: pd.Series | None) -> np.ndarray:
            return np.bincount(np.searchsorted(edges[1:], sums), amounts, len(profile))

        if len(policies):
            profile["policies"] = by_band(policies["sum_insured"], policies["count"])
            profile["sum_insured"] = by_band(policies["sum_insured"], policies["sum_insured"] * policies["count"])
            if "premium" in policies:
                profile["premium"] = by_band(policies["sum_insured"], policies["premium"].fillna(0))
        if len(claims):
            profile["claims"] = by_band(claims["as_if_insured"], None)
            profile["amount"] = by_band(claims["as_if_insured"], claims["as_if"])
            exposed = by_band(claims["as_if_insured"], claims["as_if_insured"])
            profile["damage_ratio"] = profile["amount"] / exposed
        return profile


def read_inputs(study: Study, remarks: RemarkLog) -> Inputs:
    """Read the study's files, and restate its claims to next year."""
    claims = policies = listing = None
    files = _unchanged_files(study, remarks)
    if study.claims.file is None and study.history.file is not None:
        raise InputError(Message("no_listing"))
    if study.claims.file is not None:
        listing = _listing(*(_as_it_is_read(block) for block in (study.claims, study.policies, study.history)))
        claims = restate(listing, study.claims, study.company.premium)
        policies = claims.policies
        remarks.add(Remarks(claims.notes, claims.assumptions, claims.warnings))
    elif study.policies.file is not None:
        policies = policies_from(open_tables(study.policies.file, study.policies, "policies"), study.policies, remarks)
    perils = []
    for number, options in enumerate(study.catastrophes, 1):
        perils.append(
            Peril(read_catastrophes(options, f"catastrophes[{number}]", remarks)).times(study.model.catastrophe_factor)
        )
        perils[-1].comment(remarks)
    return Inputs(claims, policies, files, one_of_each_event(perils, remarks), listing)


def _as_it_is_read(block: Block) -> Block:
    """Without the keys that have no bearing on the reading, so that a change of inflation reads nothing again."""
    return block.model_construct(**{key: getattr(block, key) for key in block.model_fields_set - _NOT_OF_READING})


@reused
def _listing(claims: Any, policies: Any, history: Any) -> Listing:
    return read_listing(claims.file, claims, policies.file, policies, history)


def with_changes(inputs: Inputs, before: Study, after: Study, claims: bool = True) -> Inputs:
    """The inputs of a study whose files are read as they were `before`. Without `claims`, these are not restated."""
    factor = after.model.catastrophe_factor / before.model.catastrophe_factor
    inputs = replace(inputs, perils=tuple(peril.times(factor) for peril in inputs.perils))
    if not claims or inputs.as_read is None or after.claims == before.claims:
        return inputs
    restated = restate(inputs.as_read, after.claims, after.company.premium)
    return replace(inputs, claims=restated, policies=restated.policies)


def _unchanged_files(study: Study, remarks: RemarkLog) -> dict[Path, str]:
    blocks: dict[str, TableOptions] = {"claims": study.claims, "policies": study.policies, "history": study.history}
    blocks |= {f"catastrophes[{number}]": table for number, table in enumerate(study.catastrophes, 1)}
    files: dict[Path, str] = {}
    for section, block in blocks.items():
        if block.file is None:
            continue
        digest = files[block.file] = files.get(block.file) or hashlib.sha256(read_bytes(block.file)).hexdigest()
        if block.sha256 and block.sha256.lower() != digest:
            raise InputError(Message("file_changed", file=str(block.file), section=section))
        if not block.sha256 and digest not in study._recorded.get(block.file.name, {digest}):
            remarks.warn("changed_since_run", file=block.file.name)
    return files


def premium_of(study: Study, inputs: Inputs, remarks: RemarkLog) -> float | None:
    stated, planned = study.company.premium, inputs.claims.history.premium if inputs.claims else None
    if stated is None and planned:
        remarks.assume("premium_from_history", premium=planned)
        return float(planned)
    if stated and planned and abs(stated / planned - 1) > _SAME_PREMIUM:
        remarks.warn("premiums_differ", stated=stated, planned=planned)
    if stated is None and inputs.policies and inputs.policies.premium:
        remarks.assume("premium_from_policies", premium=inputs.policies.premium)
        return inputs.policies.premium
    return stated


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
