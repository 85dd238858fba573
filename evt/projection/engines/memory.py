"""A cache of results computed from a claims model, which is freed with the model."""

import weakref
from collections.abc import Callable, Hashable
from functools import lru_cache, partial, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from evt.core.reuse import fingerprint, folder, recalled
from evt.projection.model.claims_model import ClaimsModel

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
OfModel = Callable[Concatenate[ClaimsModel, Arguments], Answer]


def remembered(latest: int, reuse: bool = False) -> Callable[[OfModel[Arguments, Answer]], OfModel[Arguments, Answer]]:
    """`lru_cache` for each model apart. One cache for all would keep every model that it had seen alive.

    With `reuse`, later runs have the answers too.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        caches: weakref.WeakKeyDictionary[ClaimsModel, Callable[..., Any]] = weakref.WeakKeyDictionary()

        def answer(model: Any, *arguments: Hashable) -> Any:
            make = partial(function, model, *arguments)
            content = _fingerprint(model) if reuse and folder() else None
            return recalled(function, (content, arguments), make) if content else make()

        @wraps(function)
        def recall(model: ClaimsModel, *arguments: Hashable) -> Any:
            if model not in caches:
                own = weakref.ref(model)
                caches[model] = lru_cache(latest)(lambda *given: answer(own(), *given))
            return caches[model](*arguments)

        return recall

    return decorate


@remembered(1)
def _fingerprint(model: ClaimsModel) -> str | None:
    return fingerprint(model)
