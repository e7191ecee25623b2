"""The imports run one way, with no circle, and reach no private name."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]
#: Each folder, and those that it may import.
BELOW = {"core": [], "datasets": ["core"], "paths": ["core"], "models": ["core", "paths"]}
FILES = {
    ".".join(("sievekit", *file.relative_to(ROOT).with_suffix("").parts)): file
    for folder in (*BELOW, "experiments")
    for file in (ROOT / folder).rglob("*.py")
}


def imports(module):
    """The module and the name of each `from … import …` of sievekit's, wherever in the file it stands."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for alias in node.names if source.startswith("sievekit.") else ():
                homes = (f"{source}.{alias.name}", f"{source}.{alias.name}.__init__", source, f"{source}.__init__")
                yield next((home for home in homes if home in FILES), source), alias.name


def test_there_is_no_circle():
    graph = {module: {source for source, _ in imports(module)} for module in FILES}
    assert set(FILES) <= set(TopologicalSorter(graph).static_order())


def test_nothing_imports_upward_or_a_private_name():
    for module in FILES:
        folder = module.split(".")[1]
        for source, name in imports(module):
            assert not name.startswith("_"), (module, name)
            assert folder not in BELOW or source.split(".")[1] in (folder, *BELOW[folder]), (module, source)
