"""Every class says what it is, and every public name says how to use it."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import linematch_agents
import linematch_baselines
import linematch_env
from linematch_env import toolkit, wrappers

PACKAGES = (linematch_env, linematch_baselines, linematch_agents)
PUBLIC = {
    f"{module.__name__}.{name}": thing
    for module in (*PACKAGES, toolkit, toolkit.queues, wrappers)
    for name in module.__all__
    if callable(thing := getattr(module, name))
}
# Those of an earlier name only point to the present one.
CURRENT = {name: x for name, x in PUBLIC.items() if "earlier name" not in (x.__doc__ or "")[:40]}


def test_every_class_has_a_docstring():
    paths = [path for each in PACKAGES for path in Path(each.__file__).parent.rglob("*.py")]
    classes = [
        (f"{path.name}: {node.name}", node)
        for path in paths
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ClassDef)
    ]
    assert len(classes) > 200
    assert [name for name, node in classes if not ast.get_docstring(node)] == []


def parameters_of(thing):
    if inspect.isclass(thing) and issubclass(thing, Exception | tuple):
        return []
    return [name for name in inspect.signature(thing).parameters if not name.startswith("_")]


@pytest.mark.parametrize("name", CURRENT)
def test_a_public_name_explains_its_arguments_and_has_an_example(name):
    """test_docs.py runs the examples."""
    thing = CURRENT[name]
    text = thing.__doc__ or ""
    assert ">>> " in text
    if thing is not linematch_env.Evaluation:  # it refers to `compare`
        prose = text.partition("Example")[0]
        assert [x for x in parameters_of(thing) if not re.search(rf"\b{x}\b", prose)] == []
