"""Invented renewal packs with a known truth, from the generator of the walkthrough's."""

import runpy

import numpy as np

import evt
from tests.support import ROOT

MAKER = runpy.run_path(str(ROOT / "data" / "make_pack.py"), run_name=__name__)
Book, LONG_TAIL = MAKER["Book"], MAKER["LONG_TAIL"]
STATED = {"claims.inflation": MAKER["INFLATION"], "model.maximum_loss": MAKER["MAXIMUM"]}


def drawn(book=None, seed=1):
    """The valuations, a row each, and the history."""
    return MAKER["draw"](book or Book(), np.random.default_rng(seed))


def study_of(folder, valuations, history=None, **settings):
    valuations.to_csv(folder / "claims.csv", index=False)
    if history is not None:
        history.to_csv(folder / "history.csv", index=False)
        settings["history.file"] = folder / "history.csv"
    return evt.load_study(folder / "claims.csv", STATED | settings)
