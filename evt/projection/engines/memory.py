"""A cache of results computed from a claims model, which is freed with the model."""

import weakref
from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from evt.projection.model.claims_model import ClaimsModel

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
OfModel = Callable[Concatenate[ClaimsModel, Arguments], Answer]


def remembered(latest: int) -> Callable[[OfModel[Arguments, Answer]], OfModel[Arguments, Answer]]:
    """`lru_cache` for each model apart. One cache for all would keep every model that it had seen alive."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        caches: weakref.WeakKeyDictionary[ClaimsModel, Callable[..., Any]] = weakref.WeakKeyDictionary()

        @wraps(function)
        def recall(model: ClaimsModel, *arguments: Hashable) -> Any:
            if model not in caches:
                own = weakref.ref(model)
                caches[model] = lru_cache(latest)(lambda *given: function(own(), *given))
            return caches[model](*arguments)

        return recall

    return decorate
