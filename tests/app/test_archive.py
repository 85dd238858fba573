"""A saved study as one zip file."""

import json

import pytest

import evt
from evt.app import archive
from tests.support import listing, saved


@pytest.mark.parametrize(
    "key",
    ["claims", "lines = [{{ name = 'a', claims = {{ file = '{file}' }} }}]", "catastrophes = [{{ file = '{file}' }}]"],
)
def test_a_saved_study_reads_only_what_came_with_it(tmp_path, key):
    secret = saved(listing(), tmp_path, "secret.csv")
    for file in (secret.as_posix(), "../../secret.csv"):
        text = f"claims = {{ file = '{file}' }}" if key == "claims" else key.format(file=file)
        with pytest.raises(evt.InputError, match=r"needs secret\.csv"):
            archive.opened({"study.zip": archive.zipped({"study.toml": text.encode()})}, tmp_path / "session")


def test_a_zip_writes_nowhere_but_in_its_own_folder(tmp_path):
    files = {"study.toml": b"claims = { file = '../../claims.csv' }", "../../claims.csv": b"amount\n1"}
    values, _ = archive.opened({"study.zip": archive.zipped(files)}, folder := tmp_path / "a" / "b")
    assert values["claims"]["file"].is_relative_to(folder)
    assert all(path.is_relative_to(folder) for path in tmp_path.rglob("*") if path.is_file())


def test_a_study_that_was_not_run_is_saved_with_its_data(tmp_path):
    study = evt.load_study(saved(listing(), tmp_path), {"claims.inflation": 0.04})
    kept = archive.zipped(archive.study_files(evt.Study(**study.stated()), tmp_path / "saved"))
    opened = evt.Study(**archive.opened({"study.zip": kept}, tmp_path / "session")[0])
    assert opened.claims.inflation == 0.04 and opened.claims.file.read_bytes() == study.claims.file.read_bytes()


def test_a_damaged_zip_is_a_clear_error(tmp_path):
    whole = archive.zipped({"study.toml": b"title = 'a study'\n" * 500})
    for content in (whole[:60], whole[:45] + bytes(20) + whole[65:]):
        with pytest.raises(evt.InputError, match="is damaged"):
            archive.opened({"study.zip": content}, tmp_path)


def test_the_premium_that_an_earlier_release_derived_is_not_taken_as_typed(tmp_path):
    results = json.dumps({"assumptions": [{"code": "premium_from_history"}]}).encode()
    files = {"study.toml": b"format = 2\ncompany = { capital = 5, premium = 9 }", "results.json": results}
    values, was_run = archive.opened({"study.zip": archive.zipped(files)}, tmp_path)
    assert values["company"] == {"capital": 5} and was_run
