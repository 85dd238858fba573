import pytest

import evt
from evt.study.settings.study_file import parse_setting
from tests.support import command, stated


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("300m", 300e6), ("300 M", 300e6), ("1.5bn", 1.5e9), ("2,5 millones", 2.5e6), ("850k", 850e3),
        ("600,000.00", 6e5), ("600.000,00", 6e5), ("1.234.567", 1234567), ("1 234 567,5", 1234567.5), ("250,000", 25e4),
        ("5,200M", 5.2e9), ("300e6", 300e6), ("1.125", 1.125), ("0.500", 0.5), ("12.5", 12.5),
    ],
)  # fmt: skip
def test_an_amount_reads_alike_in_a_flag_and_in_a_study_with_or_without_quotes(tmp_path, typed, meant):
    assert evt.with_settings(evt.Study(), dict([parse_setting(f"company.capital={typed}")])).company.capital == meant
    for text in (
        f"[company]\ncapital = {typed}  # = 1,5",
        f'company.capital = "{typed}"',
        f"company = {{ capital = {typed}, premium = 1 }}",
    ):
        (tmp_path / "study.toml").write_text(f'title = "a = 5m, b"\n{text}\n')
        study = evt.load_study(tmp_path / "study.toml")
        assert (study.company.capital, study.title) == (meant, "a = 5m, b")


def test_rates_lists_and_laws_take_them_too(tmp_path):
    (tmp_path / "study.toml").write_text(
        'claims = { inflation = "4%", index = { 2020 = 1.100 } }\n'
        'model = { simulated_years = 50k, severity = { family = "exponential", mean = 5k } }\n'
        "[decision]\nruin_probability = 0,5%\n"
        "[[programmes]]\n"
        'treaties = [{ type = "per_risk_xl", priority = [5m, 10m], limit = 20m, reinstatements = [100%] }]'
    )
    study = evt.load_study(tmp_path / "study.toml")
    (layer,) = study.programmes[0].treaties
    assert (study.claims.inflation, study.claims.index[2020], study.decision.ruin_probability) == (0.04, 1.1, 0.005)
    assert (study.model.simulated_years, study.model.severity.law().mean()) == (50_000, 5000)
    assert (layer.priority, layer.limit, layer.reinstatements) == ([5e6, 10e6], 20e6, [1])


def test_a_flag_that_can_be_read_two_ways_is_asked_about(tmp_path):
    (tmp_path / "study.toml").write_text("")
    assert "Write 300000 or 300." in command("run", tmp_path / "study.toml", "--capital", "300.000", status=2).stderr
    assert "curly quotes" in command("run", tmp_path / "study.toml", "--set", "claims.sheet=“Data”", status=2).stderr


@pytest.mark.parametrize("name", ["study.toml", "study.toml.txt"])
def test_a_study_that_notepad_saved_as_text(tmp_path, name):
    (tmp_path / "study.toml.txt").write_text("title = 'x'")
    assert "Rename it to study.toml" in command("run", tmp_path / name, status=2).stderr


@pytest.mark.parametrize("typed", ["[1,5m, 2,5m]", "[1,500k]", "[500,000, 1,000,000]", "[[2m, 1,1m]]"])
def test_a_comma_inside_a_figure_of_a_list_is_asked_about(typed):
    with pytest.raises(evt.InputError, match="one figure or several"):
        parse_setting(f"priority={typed}")


def test_commas_that_plainly_part_figures_are_taken_and_a_jumble_is_warned_of():
    assert parse_setting('priority=[1m,2m, 3, 4m, "1,5m"]')[1] == ["1m", "2m", 3, "4m", "1,5m"]
    with pytest.warns(evt.FitWarning, match="read as 4 figures"):
        evt.project(stated()).evaluate([{"type": "per_risk_xl", "priority": parse_setting("a=[1,500, 2,500]")[1]}])


def test_mil_is_a_thousand_in_one_language_and_a_million_in_the_other():
    assert evt.Study(company={"capital": "4 mil millones"}).company.capital == 4e9
    with pytest.raises(ValueError, match="Write 4k or 4m"):
        evt.Study(company={"capital": "4 mil"})
