"""`Treaty`, the type of a treaty in a study: it is validated as the kind that its `type` names."""

import functools
import operator
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, GetJsonSchemaHandler, SerializeAsAny, TypeAdapter

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.reinsurance.treaties.base import KINDS, BaseTreaty


def _of_its_kind(terms: Any) -> Any:
    if not isinstance(terms, Mapping):
        return terms
    if "type" not in terms:
        raise InputError(Message("expect_type"))
    if not isinstance(terms["type"], str) or terms["type"] not in KINDS:
        raise InputError(Message("expect_expected_tags", limit=", ".join(f"'{kind}'" for kind in sorted(KINDS))))
    return KINDS[terms["type"]].model_validate(terms)


class _EveryKind:
    """Lists the terms of each kind of treaty in the JSON schema of a study, which editors use to complete keys."""

    def __get_pydantic_json_schema__(self, _: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        any_kind = functools.reduce(operator.or_, dict.fromkeys(KINDS.values()))
        return handler(TypeAdapter(any_kind).core_schema)


Treaty = Annotated[SerializeAsAny[BaseTreaty], BeforeValidator(_of_its_kind), _EveryKind()]
