"""Lists what a user's program or stored file may rely on, one line each.

At a release, add the new lines to released.txt: python -m tests.promises.surface >> tests/promises/released.txt
"""

import inspect
import re
import sys
import tempfile
import types
import typing
from pathlib import Path

import numpy as np
import pandas as pd
import pydantic
import typer

import evt
from evt.cli.commands import app
from tests.support import as_json, listing, saved

RELEASED = Path(__file__).with_name("released.txt")
# Classes that are reached only through another's attributes, and so have no public name, by the name they had.
RENAMED = {"ClaimTriangle": "Ages"}
PROGRAMMES = [
    [{"type": "quota_share", "ceded": 0.2}, {"type": "per_risk_xl", "priority": 5e4}],
    [{"type": "surplus", "line": 1e5, "lines": [2, 2]}, {"type": "cat_xl", "priority": 5e4, "limit": 1e5}],
    [{"type": "largest_claims", "count": 1}, {"type": "ecomor", "count": 2}, {"type": "stop_loss", "priority": 5e5}],
]


def python_names():
    """The exported names, and the classes that they return, with every member and argument."""
    seen = set()
    for name in evt.__all__:
        yield from _described(f"evt.{name}", getattr(evt, name), seen)


def _described(name, thing, seen):
    yield f"name {name}"
    if isinstance(thing, types.ModuleType):
        for inner in thing.__all__:
            yield from _described(f"{name}.{inner}", getattr(thing, inner), seen)
    elif inspect.isclass(thing):
        if not issubclass(thing, pydantic.BaseModel | Exception):
            yield from _arguments(name, thing)
        yield from _members(thing, seen)
    elif inspect.isfunction(thing):
        yield from _arguments(name, thing)
        yield from _returned(thing.__annotations__.get("return"), thing, seen)


def _arguments(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters, 1):
        place = "by name" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f"at {position}"
        yield f"argument {name}({each.name}) {place}"
    required = [each.name for each in parameters if each.default is each.empty]
    yield f"call {name}({', '.join(required)})"


def _members(owner, seen):
    if owner in seen:
        return
    seen.add(owner)
    name = RENAMED.get(owner.__name__, owner.__name__)
    for base in (base for base in owner.__mro__ if base.__module__.startswith("evt.")):
        for field, annotation in inspect.get_annotations(base).items():
            if not field.startswith("_"):
                yield f"name {name}.{field}"
                yield from _returned(annotation, base, seen)
        for member, thing in vars(base).items():
            if not member.startswith(("_", "model_")):
                yield from _described(f"{name}.{member}", getattr(thing, "__func__", thing), seen)


def _returned(annotation, where, seen):
    if isinstance(annotation, str):
        annotation = vars(sys.modules[where.__module__]).get(annotation)
    for inner in typing.get_args(annotation):
        yield from _returned(inner, where, seen)
    ours = inspect.isclass(annotation) and annotation.__module__.startswith("evt.")
    if ours and not issubclass(annotation, pydantic.BaseModel):
        yield from _members(annotation, seen)


def flags():
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        yield f"command evt {name}".strip()
        for parameter in command.params:
            yield from (f"flag evt {name} {flag}".replace("  ", " ") for flag in parameter.opts)


def study_keys():
    """Every key, with the words that it may take."""
    yield from _keys(evt.Study, "")
    for treaty in (each for terms in PROGRAMMES for each in terms):
        kind = type(evt.Study(programmes=[{"treaties": [treaty]}]).programmes[0].treaties[0])
        yield from _keys(kind, treaty["type"])


def _keys(annotation, prefix):
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"setting {prefix} = {word}" for word in typing.get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        for name, field in annotation.model_fields.items():
            key = f"{prefix}.{field.alias or name}".lstrip(".")
            yield f"setting {key}"
            if name != "treaties":
                yield from _keys(field.annotation, key)
    else:
        for inner in typing.get_args(annotation):
            yield from _keys(inner, prefix)


def result_keys():
    """The keys that the commands print, on studies that between them fill every part."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rich, plain = _studies(folder)
        run = ["--no-report", "--out", folder / "out", "--set", "decision.sensitivity=false"]
        outputs = [
            as_json("run", rich, *run),
            as_json("run", plain, *run[:3]),
            as_json("run", plain, *run, "--capital", 0.1, "--premium", 20),
            as_json("run", plain, *run, "--set", "company={}"),
            as_json("fit", rich),
            as_json("ruin", plain),
        ]
        for output in outputs:
            yield from (f"result {key}" for key in _paths(output, ""))
        yield from (f"comparison {key}" for key in _paths(as_json("compare", plain, plain), ""))


def _studies(folder):
    rng, claims = np.random.default_rng(0), listing()
    policies = pd.DataFrame({"policy": range(50), "sum insured": rng.lognormal(14, 0.5, 50).round(), "premium": 2e4})
    claims = claims.assign(policy=rng.integers(50, size=len(claims)))
    claims["event"] = [f"storm {row // 20}" if row % 20 < 3 else "" for row in claims.index]
    claims.loc[5, "amount"] = 0
    saved(claims, folder)
    saved(policies.assign(**{"sum insured": policies["sum insured"].mask(policies.index == 7, 0)}), folder, "risks.csv")
    programmes = re.sub(r"'(\w+)':", r"\1 =", str([{"treaties": terms} for terms in PROGRAMMES]))
    (folder / "rich.toml").write_text(
        f"programmes = {programmes}\n"
        "claims = { file = 'claims.csv' }\npolicies = { file = 'risks.csv' }\ncompany = { capital = 1e6 }\n"
        "model = { simulated_years = 1000, stress = ['lomax'] }\n"
    )
    (folder / "plain.toml").write_text(
        "programmes = [{ treaties = [{ type = 'per_risk_xl', priority = [5, 10] }] }]\n"
        "model = { frequency = { mean = 10 }, severity = { family = 'exponential', mean = 3 } }\n"
        "company = { capital = 60, premium = 45 }\nformat = 2\n"
        "ruin = { capitals = [20], horizons = [1], barriers = { lower = -5, upper = 5, target = 0.8 } }\n"
        "lines = [{ name = 'all', where = { x = 1 }, company = { premium = 45 } }]\n"
    )
    return folder / "rich.toml", folder / "plain.toml"


def _paths(value, prefix):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{prefix}.{key}".lstrip(".")
            yield from _paths(inner, f"{prefix}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _paths(inner, f"{prefix}[]")


if __name__ == "__main__":
    known = set(RELEASED.read_text().splitlines())
    print(*sorted({*python_names(), *flags(), *study_keys(), *result_keys()} - known), sep="\n")
