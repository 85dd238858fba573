"""A run that reuses earlier work gives what a cold one gives, and does again only what has changed."""

import datetime
import os
import pickle
import shutil
import stat

import numpy as np
import pandas as pd
import pytest

import evt
from evt.core import reuse
from evt.core.plain_data import NotPlainError, Reader, Writer
from tests.support import listing, saved

TOWER = [
    {
        "type": "per_risk_xl",
        "priority": [3e4, 5e4],
        "top": 2e5,
        "reinstatements": [1],
        "quotes": [[3e4, 9e4], [5e4, 5e4]],
    },
    {"type": "per_risk_xl", "priority": 2e5, "top": 1e6, "premium": 2e4},
]
SETTINGS = {
    "claims.inflation": 0.02,
    "company": {"capital": 9e5, "premium": 9e5},
    "model": {"maximum_loss": 1e6, "stress": ["lomax"], "simulated_years": 5000},
    "decision.sensitivity": False,
    "appetite.one_risk": False,
    "programmes": [{"treaties": TOWER}],
}
SLOW_WORK = {
    "read": "evt.tables.listing.open_tables",
    "fitted": "evt.study.stages.tail.fit_gpd",
    "simulated": "evt.projection.engines.engine.simulate",
}


@pytest.fixture
def results(tmp_path, monkeypatch):
    """The text of results.json for the listing, with or without the kept work."""
    claims = saved(listing(), tmp_path)

    def of(changes, cache=tmp_path / "cache"):
        monkeypatch.setenv("EVT_CACHE", str(cache))
        evt.write_outputs(evt.run(evt.load_study(claims, SETTINGS | changes)), tmp_path / "out", report=False)
        text = (tmp_path / "out" / "results.json").read_text()
        shutil.rmtree(tmp_path / "out")
        return text

    of({})
    return of


def forbid(monkeypatch, *kinds):
    for kind in kinds:
        monkeypatch.setattr(SLOW_WORK[kind], lambda *_, kind=kind, **__: pytest.fail(f"it was {kind} again"))


@pytest.mark.parametrize(
    ("changes", "spared"),
    [
        ({"programmes[1].treaties[2].premium": 3e4, "company.capital": 7e5}, ("read", "fitted", "simulated")),
        ({"claims.inflation": 0.05}, ("read",)),
    ],
)
def test_a_change_does_again_only_what_it_touches(results, monkeypatch, changes, spared):
    cold = results(changes, "off")
    forbid(monkeypatch, *spared)
    assert results(changes) == cold


def test_a_changed_file_is_read_again_though_its_size_and_time_are_the_same(results, tmp_path):
    before, file = results({}), tmp_path / "claims.csv"
    largest, written = f"{listing()['amount'].max()}", file.stat()
    file.write_text(file.read_text().replace(largest, str(int(largest[0]) % 8 + 1) + largest[1:]))
    os.utime(file, ns=(written.st_atime_ns, written.st_mtime_ns))
    assert results({}) == results({}, "off") != before


def test_damaged_swapped_and_deleted_work_changes_nothing(results, tmp_path):
    cold, folder = results({}, "off"), tmp_path / "cache" / "reused"
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    files = sorted(folder.iterdir())
    contents = [file.read_bytes() for file in files]
    for number, (file, content) in enumerate(zip(files, contents, strict=True)):
        flipped = content[:-40] + bytes([content[-40] ^ 1]) + content[-39:]
        file.write_bytes([flipped, content[: len(content) // 2], b"", contents[number - 1]][number % 4])
    assert results({}) == cold
    shutil.rmtree(folder)
    folder.write_text("a file in the folder's place")
    assert results({}) == cold


def test_values_come_back_as_they_were_and_nothing_foreign_is_built():
    table = pd.DataFrame(
        {"a": [1.5, np.nan], "b": pd.Series(["x", 2], dtype=object), "c": pd.to_datetime(["2020", None])}
    )
    simple = {1: (datetime.date(2020, 1, 2), np.float32(2), b"png", frozenset("ab"), float("inf"), [None, True])}
    (writer := Writer()).digests_only = False
    tree = writer.tree([table, table, simple])
    first, second, back = Reader([], writer.arrays).value(tree)
    pd.testing.assert_frame_equal(first, table)
    assert second is first and repr(back[1][:3]) == repr(simple[1][:3]) and back == simple
    with pytest.raises(NotPlainError):
        Reader([], []).value(["object", "evt.core.reuse:Path", {}])


def test_the_copy_that_a_worker_gets_has_the_same_content():
    company = evt.Study(company={"capital": 5.0}).company
    assert reuse.fingerprint(pickle.loads(pickle.dumps(company))) == reuse.fingerprint(company) is not None
    assert reuse.fingerprint(company.model_copy(update={"admin_expense": 0.1})) != reuse.fingerprint(company)


def test_a_long_loop_does_not_fill_the_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("EVT_CACHE", str(tmp_path))
    monkeypatch.setattr(reuse, "_MOST_FILES", 3)
    monkeypatch.setattr(reuse, "_WRITES_BETWEEN_CLEARINGS", 2)
    square = reuse.reused(lambda number: number**2)
    assert [square(number) for number in range(20)] == [number**2 for number in range(20)]
    assert 3 <= len(list(reuse.folder().iterdir())) <= 5


@pytest.mark.parametrize("word", ["off", "OFF", "0", "false"])
def test_a_user_who_wants_nothing_kept_has_nothing_kept(word, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EVT_CACHE", word)
    assert reuse.reused(lambda number: number**2)(3) == 9 and not list(tmp_path.iterdir())
