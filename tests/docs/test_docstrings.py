"""Every part of the package says what it is, and the public ones explain their arguments."""

import ast
import doctest
import inspect
import re

import pytest
from problems import ROOT

import paralleldg

PUBLIC = {name: getattr(paralleldg, name) for name in paralleldg.__all__ if name[0] != "_"}
ENTRY_POINTS = ["sample", "exact_posterior", "compare", "load", "read_table", "Posterior"]
ENTRY_POINTS += ["JunctionTree", "LatentTree", "is_decomposable"]


def needs_a_docstring(node):
    """A function of one line explains itself, and so does a special method."""
    if not isinstance(node, ast.FunctionDef):
        return not getattr(node, "name", "").startswith("_")
    return not node.name.startswith("__") and node.body[-1].end_lineno > node.body[0].lineno


def test_every_module_class_and_longer_function_has_a_docstring():
    lacking = []
    for path in (ROOT / "paralleldg").rglob("*.py"):
        nodes = [ast.parse(path.read_text("utf-8"))]
        for node in nodes:
            if not isinstance(node, ast.FunctionDef):
                nodes += [n for n in node.body if isinstance(n, ast.ClassDef | ast.FunctionDef)]
            if needs_a_docstring(node) and not ast.get_docstring(node):
                lacking.append(f"{path.relative_to(ROOT)}: {getattr(node, 'name', '')}")
    assert not lacking


def public_functions():
    for name, value in PUBLIC.items():
        if inspect.isfunction(value):
            yield name, value
        for member in vars(value) if inspect.isclass(value) else ():
            if member[0] != "_" and inspect.isroutine(method := getattr(value, member)):
                yield f"{name}.{member}", method


def test_every_public_argument_is_documented():
    undocumented = [
        f"{name}({argument})"
        for name, function in public_functions()
        for argument in inspect.signature(function).parameters
        if argument != "self" and not re.search(rf"^ +\**{argument}:", function.__doc__ or "", re.M)
    ]
    assert not undocumented


@pytest.mark.parametrize("name", ENTRY_POINTS)
@pytest.mark.usefixtures("in_scratch")
@pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0 == failed
