"""The pipeline as Python programs call it."""

from collections.abc import Sequence
from concurrent.futures import Executor

from evt.core.errors import require
from evt.core.execution import using
from evt.study import pipeline
from evt.study.results.model import Model
from evt.study.results.result import Result
from evt.study.settings.schema import Study


def run(study: Study, *, executor: Executor | None = None) -> Result:
    """The whole job. Work goes to `executor`, by default a pool of threads; the numbers do not depend on it."""
    require(isinstance(study, Study), "run takes a study: use evt.run(evt.load_study(path)).")
    with using(executor):
        return Result(pipeline.run_study(study))


def project(study: Study, *, executor: Executor | None = None) -> Model:
    """Read, fit and project once, to evaluate any number of programmes afterwards. It writes nothing."""
    require(isinstance(study, Study), "project takes a study: use evt.project(evt.load_study(path)).")
    with using(executor):
        model = Model(pipeline.next_year(study), executor)
        model._prepare()
    return model


def price(study: Study, layers: str | Sequence[str]) -> Result:
    """What `evt price` finds, for layers such as "100 xs 50". Its table is `result.tables()["layer_prices"]`."""
    require(isinstance(study, Study), 'price takes a study: use evt.price(evt.load_study(path), "100 xs 50").')
    with using(None):
        return Result(pipeline.price(study, [layers] if isinstance(layers, str) else layers))


def ruin_study(study: Study) -> Result:
    """What `evt ruin` finds: ruin by capital and horizon on every basis, gross and net."""
    with using(None):
        return Result(pipeline.ruin(study))
