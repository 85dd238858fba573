"""Does the seed choose the retention? Runs the sample, and Danish fire if its path is given, under five seeds."""

import sys

import evt
from evt.study.settings.study_file import sample_study

studies = {"sample": evt.load_study(sample_study())}
if len(sys.argv) > 1:
    studies["Danish fire"] = evt.load_study(sys.argv[1], {"company": {"capital": 300, "premium": 800}, "format": 2})

for name, study in studies.items():
    for engine in ("auto", "simulation") if name == "sample" else ("auto",):
        for seed in range(1, 6):
            settings = {"seed": seed, "model.engine": engine, "decision.sensitivity": False}
            settings |= {"model.simulated_years": 30_000} if engine == "simulation" else {}
            best = evt.run(evt.with_settings(study, settings)).recommendation
            print(
                name,
                engine,
                seed,
                best["programme"],
                best["retention"],
                f"{best['ruin_probability_upper']:.3%}",
                flush=True,
            )
