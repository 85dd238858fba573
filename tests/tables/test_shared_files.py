import json
from functools import reduce

import pytest
from typer.testing import CliRunner

import evt
from evt.cli.commands import app
from tests.support import as_json, codes, command, shared


def test_every_example_is_read_as_expected():
    folder = shared("inputs")
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        settings = [word for key, value in case.get("set", {}).items() for word in ("--set", f"{key}={value}")]
        if "error_names" in case:
            assert case["error_names"] in command("check", folder / name, status=2).stderr, name
        elif "data" in case:
            data = as_json("check", folder / name, *settings)["data"]
            assert {key: data[key] for key in case["data"]} | {
                "total": round(data["total"], 2),
                "largest": round(data["largest"], 2),
            } == case["data"], name
            assert "excluded_rows" not in case or [row["row"] for row in data["excluded"]] == case["excluded_rows"]
        else:
            assert evt.read_claims(folder / name).table["sum_insured"].tolist() == case["claim_sums_insured"]


@pytest.mark.parametrize("kind", ["field", "exports", "slips"])
def test_every_hard_example_is_read_as_expected(kind, monkeypatch):
    folder = shared(f"inputs/{kind}")
    monkeypatch.chdir(folder)
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        settings = [word for key, value in case.get("set", {}).items() for word in ("--set", f"{key}={value}")]
        result = CliRunner().invoke(app, case.get("args", ["check", name, "--json", *settings]), catch_exceptions=False)
        named = case.get("error_names") or case.get("error_or_warning_names")
        if result.exit_code:
            assert named and named in result.stderr, (name, result.stderr)
            continue
        found = json.loads(result.stdout)
        wanted = {f"data.{key}": value for key, value in case.get("data", case.get("or_data", {})).items()}
        wanted |= case.get("json", {})
        if any(case.get("error_or_warning_names", "\0") in each["message"] for each in found["warnings"]):
            continue
        assert wanted or "or_data" in case, name
        for path, value in wanted.items():
            got = reduce(lambda node, key: node[int(key) if key.isdigit() else key], path.split("."), found)
            if isinstance(value, list):
                assert value[0] <= got <= value[1], name
            else:
                assert (got or 0) == pytest.approx(value, abs=0.005, rel=1e-3 if "json" in case else 0), name
        assert case.get("columns", {}).items() <= (found["data"] or {}).get("columns", {}).items(), name


@pytest.mark.parametrize("name", ["us_hurricane_elt", "small_elt", "piwind_splt", "piwind_mplt"])
def test_a_catastrophe_model_is_not_a_listing(name):
    with pytest.raises(evt.InputError, match="catastrophe model"):
        evt.read_claims(shared(f"data/catastrophe/{name}.csv"))


@pytest.mark.parametrize(
    ("name", "count", "amount"),
    [
        ("danish_fire", 2167, "Loss"), ("danish_fire_multi", 2167, "Total"), ("lgpif_claims", 6258, "Claim"),
        ("aon_re_belgium_fire", 1823, "ClaimCost"), ("secura_re", 371, "Loss"), ("loss_alae", 1500, "Loss"),
        ("soa_group_medical", 75789, "Loss"), ("anu_travel_claims", 2107 - 269, "Incurred Loss"),
    ],
)  # fmt: skip
def test_real_listings_need_no_settings(name, count, amount):
    claims = evt.read_claims(shared(f"data/{name}.csv"))
    assert (len(claims.table), claims.columns["amount"]) == (count, amount)


def test_the_wisconsin_sum_insured_is_found_by_content():
    claims = evt.read_claims(shared("data/lgpif_claims.csv"), shared("data/lgpif_policies.csv"))
    assert claims.policies.columns["sum_insured"] == "BCcov" and claims.table["sum_insured"].isna().sum() == 1
    assert {"claims_unmatched", "above_sum_insured", "identical_rows"} <= set(codes(claims.warnings))
    assert claims.table["as_if"].sum() / claims.history.exposed_years == pytest.approx(21.2e6, rel=0.003)
