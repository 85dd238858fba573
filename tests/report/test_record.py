"""A run's folder, a year later or after a fault."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import pytest
from pypdf import PdfReader

import evt
from evt.core import execution
from evt.core.errors import WorkLostError
from evt.report.folder import publish, reserved
from tests.support import ROOT, as_json, codes, command, listing, saved, stated

STUDY = """
claims = { file = "claims.csv" }
model = { trend = false, maximum_loss = 1e6, stress = [] }
company = { capital = 4.5e5, premium = 6.5e5 }
decision = { sensitivity = false }
appetite = { one_risk = false }
programmes = [{ treaties = [{ type = "per_risk_xl", priority = [2e4, 3e4, 4e4, 5e4, 6e4, 8e4, 1e5], top = 1e6 }] }]
"""


def run(folder, study, out, *more):
    return as_json("run", folder / study, "--no-report", "--out", folder / out, *more)


@pytest.fixture
def a_year_later(tmp_path):
    """Last year's run is in 2025, and its workbook has since been overwritten."""

    def after(*flags):
        (tmp_path / "study.toml").write_text(STUDY)
        saved(listing(), tmp_path)
        old = run(tmp_path, "study.toml", "2025", *flags)
        saved(listing(seed=4, shape=0.15), tmp_path)
        new = run(tmp_path, "study.toml", "2026", *flags)
        assert old["recommendation"]["retention"] != new["recommendation"]["retention"]
        return old, new

    return after


def test_both_years_still_compare_and_repeat(tmp_path, a_year_later):
    old, new = a_year_later()
    (tmp_path / "claims.csv").unlink()
    archive = (tmp_path / "2025").rename(tmp_path / "archive")
    for name in ("", "study.toml", "results.json"):
        found = as_json("compare", archive / name, tmp_path / "2026" / name)
        assert [found[run]["retention"] for run in ("old", "new")] == [
            each["recommendation"]["retention"] for each in (old, new)
        ]
    assert run(archive, "study.toml", ".")["recommendation"] == old["recommendation"]


def test_running_over_last_years_record_keeps_it_and_says_so(tmp_path, a_year_later):
    old, _ = a_year_later()
    said = command("run", tmp_path / "study.toml", "--no-report", "--out", tmp_path / "2025").stderr
    (kept,) = (tmp_path / "2025" / "earlier").iterdir()
    assert str(kept) in said and json.loads((kept / "results.json").read_text()) == old
    assert run(kept, "study.toml", "again")["recommendation"] == old["recommendation"]
    assert "kept" not in command("run", tmp_path / "study.toml", "--no-report", "--out", tmp_path / "2025").stderr


def test_without_its_inputs_a_record_refuses_changed_data(tmp_path, a_year_later):
    _, new = a_year_later("--set", "keep_inputs=false")
    assert not (tmp_path / "2025" / "inputs").exists()
    for arguments in (("compare", tmp_path / "2025", tmp_path / "2026"), ("check", tmp_path / "2025" / "study.toml")):
        assert "claims.csv has changed" in command(*arguments, status=2).stderr
    asked = as_json("check", tmp_path / "2025" / "study.toml", "--set", f"claims.file={tmp_path / 'claims.csv'}")
    assert asked["data"]["total"] == new["data"]["total"] and "changed_since_run" in codes(asked["warnings"])


def test_a_record_of_format_1_tells_of_changed_data(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "promises" / "format_1", tmp_path / "old")
    file = evt.load_study(folder / "study.toml").claims.file
    file.write_bytes(file.read_bytes() + b"\n")
    assert "changed_since_run" in codes(as_json("check", folder / "study.toml")["warnings"])
    assert "has changed" in command("compare", folder / "study.toml", folder, status=2).stderr


def test_two_inputs_of_one_name_are_both_kept(tmp_path):
    lines = []
    for seed in range(2):
        (tmp_path / str(seed)).mkdir()
        lines.append({"name": str(seed), "claims": {"file": saved(listing(seed=seed), tmp_path / str(seed))}})
    study = evt.Study(lines=lines, model={"trend": False}, programmes=[{"treaties": []}])
    evt.write_outputs(result := evt.run(study), tmp_path / "out", report=False)
    for seed in range(2):
        shutil.rmtree(tmp_path / str(seed))
    assert (
        evt.run(evt.load_study(tmp_path / "out/study.toml")).to_dict()["projection"] == result.to_dict()["projection"]
    )
    assert as_json("check", tmp_path / "out/lines/2-1/study.toml")["data"] == result.lines["1"].to_dict()["data"]


def test_a_users_own_file_among_the_inputs_is_never_removed(tmp_path):
    (tmp_path / "inputs").mkdir()
    own = saved(listing(), tmp_path / "inputs")
    evt.write_outputs(evt.run(evt.load_study(own, {"programmes": [{"treaties": []}]})), tmp_path, report=False)
    with pytest.warns(UserWarning, match="It is kept in"):
        evt.write_outputs(evt.run(stated([])), tmp_path, report=False)
    assert own.exists()


KILLED = """
import os, pathlib, sys
from evt.report.staging import swap
steps, replace = iter(range(99)), pathlib.Path.replace
pathlib.Path.replace = lambda *paths: os._exit(9) if next(steps) == int(sys.argv[2]) else replace(*paths)
swap(pathlib.Path(sys.argv[1]), {"a": b"new", "figures/b": b"new", ".evt-outputs.json": b"{}"}, [])
"""


@pytest.mark.parametrize("after", [1, 4])
def test_a_run_killed_between_renames_is_recovered_by_the_next(tmp_path, after):
    publish(tmp_path, "run", {"a": b"old", "figures/b": b"old"})
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(after)], check=False).returncode == 9
    publish(tmp_path, "fit", {"c": b"other"})
    assert {path.name for path in tmp_path.iterdir()} == {"a", "figures", "c", ".evt-outputs.json"}
    assert (tmp_path / "a").read_bytes() == (tmp_path / "figures/b").read_bytes() == b"old"
    publish(tmp_path, "run", {"a": b"newer"})


def test_a_second_run_is_told_that_the_folder_is_in_use(tmp_path):
    claims, out = saved(listing(), tmp_path), tmp_path / "out"
    with reserved(out):
        publish(out, "run", {"a": b"first"})
        second = [sys.executable, "-m", "evt", "run", claims, "--out", out]
        done = subprocess.run(second, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "Another run" in done.stderr and "Reading" not in done.stderr
    assert {path.name for path in out.iterdir()} == {"a", ".evt-outputs.json"}


def test_a_folder_that_cannot_be_made_is_found_before_the_work(tmp_path):
    (tmp_path / "out").symlink_to(tmp_path / "nowhere" / "at all")
    said = command("run", saved(listing(), tmp_path), "--out", tmp_path / "out", status=2).stderr
    assert said.startswith("Cannot write") and "Free some space" not in said


def test_much_memory_is_announced_before_anything_is_read(tmp_path):
    lines, told = [{"name": f"line {number}", "where": {"line": number}} for number in range(12)], []
    study = evt.Study(claims={"file": tmp_path / "none.csv"}, lines=lines, model={"simulated_years": 10**7})
    with execution.told_of_long_work(told.append), pytest.raises(evt.InputError):
        evt.run(study)
    assert "about 6 GB" in told[0].text()


def test_a_figure_that_fails_costs_only_itself(tmp_path, monkeypatch):
    def frontier(_):
        raise OverflowError("too wide")

    monkeypatch.setattr(evt.figures, "frontier", frontier)
    evt.write_outputs(evt.run(stated([{"type": "per_risk_xl", "priority": [5, 10]}])), tmp_path)
    assert (tmp_path / "figures/ruin.png").exists() and not (tmp_path / "figures/frontier.png").exists()
    assert "figure_failed" in codes(json.loads((tmp_path / "results.json").read_text())["warnings"])
    assert "too wide" in " ".join(
        " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages).split()
    )


def test_a_lost_worker_is_named():
    with ProcessPoolExecutor(1) as pool, execution.using(pool), pytest.raises(WorkLostError, match="workers stopped"):
        execution.map_threads(os._exit, [1, 1])


@pytest.mark.parametrize(("lost", "message"), [("workers", "workers stopped"), ("scheduler", "was lost")])
def test_a_cluster_that_goes_away_is_not_waited_for(monkeypatch, lost, message):
    distributed = pytest.importorskip("distributed")
    import dask

    from evt.core import cluster

    monkeypatch.setattr(cluster, "_PATIENCE", 1)
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),  # closing a cluster calls its lost scheduler
        distributed.LocalCluster(
            n_workers=1, processes=False, protocol="tcp", worker_dashboard_address="127.0.0.1:0", **options
        ) as own,
        cluster.cluster(own.scheduler_address) as executor,
        execution.using(executor),
    ):
        assert execution.map_threads(abs, [-1, -2]) == [1, 2]
        own.sync(own.workers[0].close if lost == "workers" else own.scheduler.close)
        with pytest.raises(WorkLostError, match=message):
            execution.map_threads(abs, [-1, -2])


def test_work_that_would_take_hours_is_told_once(monkeypatch):
    clock, told = iter(range(0, 10**6, 3)), []
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    with execution.told_of_long_work(told.append):
        assert list(execution.paced(range(100), 100)) == list(range(100)) and not told
        list(execution.paced(range(2402), 2402))
    assert [each.values for each in told] == [{"minutes": 120}]
