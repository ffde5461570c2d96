"""Where things live, and who may import whom. Imports inside functions and under TYPE_CHECKING count too."""

import ast
import re
import subprocess
import sys
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import plaidcli
from plaidcli import formats
from plaidcli.cli.main import COMMANDS, cli
from plaidcli.formats.registry import MODULES as FORMAT_MODULES
from plaidcli.formats.registry import REGISTRY
from plaidcli.methods import METHODS

PACKAGE = Path(plaidcli.__file__).parent
TESTS = Path(__file__).parent

#: Any part may import these, and the folder `arguments`.
BASICS = {"_version", "errors", "matrix", "methods", "sparse"}
#: What else each folder may import. Data flows one way: read, prepare, fit, write, draw.
MAY_IMPORT = {
    "arguments": set(),
    "runtime": set(),
    "formats": {"runtime"},
    "genes": {"formats", "engines"},
    "prepare": {"runtime", "formats", "genes"},
    "engines": {"runtime"},
    "results": {"runtime", "formats", "genes"},
    "simulate": {"runtime", "results"},
    "analysis": {"runtime", "formats", "genes", "prepare", "engines", "results", "simulate"},
    "report": {"runtime", "formats", "genes", "engines", "results"},
    "cli": {"runtime", "formats", "genes", "prepare", "engines", "results", "simulate", "analysis", "report"},
}
METHOD_FOLDERS = {method.drawn_by for method in METHODS.values()}
SUBFOLDERS = {
    "formats": {"matrices", "tables", "sheets"},
    "prepare": {"steps", "diagnosis"},
    "engines": {*METHOD_FOLDERS, "programs", "stats"},
    "analysis": {*METHOD_FOLDERS, "traits", "apply"},
    "report": {*METHOD_FOLDERS, "kit"},
}

NOT_FOR_ENGINES = {
    "the terminal": {"click", "rich", "logging", "warnings", "pprint"},
    "tables": {"pandas", "pyarrow"},
    "workers": {"joblib", "dask", "distributed", "multiprocessing", "concurrent", "subprocess"},
    "files": {"os", "io", "pathlib", "shutil", "tempfile", "glob", "pickle", "json", "csv"},
}
BUILTINS_NOT_FOR_ENGINES = {"open", "print", "input", "exit", "quit", "SystemExit"}
#: Of sys, and of numpy and its arrays.
ATTRIBUTES_NOT_FOR_ENGINES = {
    *("exit", "stdin", "stdout", "stderr"),
    *("load", "loadtxt", "genfromtxt", "fromfile", "memmap", "save", "savez", "savez_compressed", "savetxt", "tofile"),
}

#: These speak to a terminal alone, or to another program.
MAY_WRITE_FLAGS = ("cli/", "runtime/dask_local.py")


def folders_in(path):
    return {file.parent.name for file in path.glob("*/__init__.py")}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in PACKAGE.rglob("*.py")}
ENGINES = sorted(folders_in(PACKAGE / "engines") - {"stats"})
#: The modules that import by name, and all that each of them can ask for.
IMPORTED_BY_NAME = {
    "plaidcli": {getattr(plaidcli, name).__module__ for name in plaidcli.__all__} | {"plaidcli.formats.options"},
    "plaidcli.formats": set(formats.HOMES.values()),
    "plaidcli.formats.matrices.text": {FORMAT_MODULES[known.names[0]] for known in REGISTRY if not known.signature},
    "plaidcli.formats.matrices.one_file": {FORMAT_MODULES[known.names[0]] for known in REGISTRY if known.signature},
    "plaidcli.formats.write": {FORMAT_MODULES[known.names[0]] for known in REGISTRY if known.extensions},
    "plaidcli.cli.main": {f"plaidcli.cli.{command}" for command in COMMANDS},
    "plaidcli.report.files": {f"plaidcli.report.{folder}.figures" for folder in METHOD_FOLDERS},
}


@cache
def nodes(path):
    return list(ast.walk(ast.parse(path.read_text())))


def imports(path):
    """The modules that a file imports. ``from package import module`` counts as an import of the module."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which these tests cannot follow"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in MODULES else node.module


#: The modules of the package that each of its modules imports.
GRAPH = {name: {*imports(path), *IMPORTED_BY_NAME.get(name, ())} & MODULES.keys() for name, path in MODULES.items()}


def importers(module):
    """The top-level parts of the package that import `module`. Each engine counts as a part."""
    paths = [path for path in MODULES.values() if any(f"{name}.".startswith(f"{module}.") for name in imports(path))]
    return {next(part for part in path.relative_to(PACKAGE).parts if part != "engines") for path in paths}


def graph_within(package):
    """The imports between the modules and folders that stand directly in `package`, by their short names."""
    depth = package.count(".") + 1
    part_of = {name: name.split(".")[depth] for name in GRAPH if name.startswith(f"{package}.")}
    graph = {part: set() for part in part_of.values()}
    for name, part in part_of.items():
        graph[part] |= {part_of[imported] for imported in GRAPH[name] & part_of.keys()} - {part}
    return graph


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_the_source_has_its_layout():
    assert folders_in(PACKAGE) == MAY_IMPORT.keys()
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", *BASICS}
    assert {folder: folders_in(PACKAGE / folder) for folder in MAY_IMPORT} == {
        folder: SUBFOLDERS.get(folder, set()) for folder in MAY_IMPORT
    }


def test_the_tests_mirror_the_source():
    assert folders_in(TESTS) == {*MAY_IMPORT, "benchmarks", "validation"}
    assert folders_in(TESTS / "engines") == folders_in(PACKAGE / "engines")
    tested = {path.parent.relative_to(TESTS) for path in TESTS.rglob("test_*.py")}
    assert [folder for folder in tested if not (PACKAGE / folder).is_dir()] == []


def test_no_modules_import_in_a_circle():
    assert circle_in(GRAPH) is None


@pytest.mark.parametrize("package", sorted(name for name, path in MODULES.items() if path.name == "__init__.py"))
def test_no_folders_import_in_a_circle(package):
    assert circle_in(graph_within(package)) is None


def test_only_known_modules_import_by_name():
    """`errors` imports optional libraries, and a checkpoint finds the classes of what it holds."""
    by_name = {name for name, path in MODULES.items() if "import_module(" in path.read_text()}
    assert by_name <= {*IMPORTED_BY_NAME, "plaidcli.errors", "plaidcli.runtime.checkpoint"}


@pytest.mark.parametrize("part", [*MAY_IMPORT, *sorted(BASICS)])
def test_data_flows_one_way(part):
    allowed = {"runtime"} if part == "sparse" else MAY_IMPORT.get(part, set())  # it asks how much memory there is
    assert graph_within("plaidcli")[part] <= BASICS | {"arguments"} | allowed


def test_other_folders_import_from_formats_just_what_it_offers():
    taken = set()
    for name, path in MODULES.items():
        if not name.startswith("plaidcli.formats"):
            assert not [imported for imported in imports(path) if imported.startswith("plaidcli.formats.")], name
            froms = [node for node in nodes(path) if isinstance(node, ast.ImportFrom)]
            taken |= {alias.name for node in froms if node.module == "plaidcli.formats" for alias in node.names}
    assert taken == formats.HOMES.keys()
    assert all(hasattr(formats, name) for name in taken)


@pytest.mark.parametrize("folder", ["analysis", "report"])
def test_no_method_and_no_shared_module_imports_a_methods_folder(folder):
    """Shared code reaches a method only through its description. A consensus is made of plaid fits."""
    for name, path in MODULES.items():
        for method in METHOD_FOLDERS - ({"plaid"} if ".consensus." in name else set()):
            home = f"plaidcli.{folder}.{method}."
            if name.startswith(f"plaidcli.{folder}.") and not f"{name}.".startswith(home):
                assert not [imported for imported in imports(path) if f"{imported}.".startswith(home)], name


def test_libraries_stay_in_their_places():
    assert importers("click") == importers("rich") == {"cli"}
    assert importers("joblib") == {"runtime"}
    assert not importers("pandas") & set(ENGINES)


@pytest.mark.parametrize("engine", ENGINES)
def test_engines_know_nothing_of_each_other_or_of_files(engine):
    builders = {"consensus"} if engine in ("plaid", "programs") else set()
    assert importers(f"plaidcli.engines.{engine}") & set(ENGINES) == {engine, *builders}
    assert not any(engine in importers(f"plaidcli.{part}") for part in ("formats", "results", "analysis", "cli"))


def test_the_shared_statistics_know_no_engine():
    assert graph_within("plaidcli.engines")["stats"] == set()


@pytest.mark.parametrize("subject", NOT_FOR_ENGINES)
def test_engines_import_nothing_for(subject):
    for path in (PACKAGE / "engines").rglob("*.py"):
        libraries = {name.partition(".")[0] for name in imports(path)}
        assert not libraries & NOT_FOR_ENGINES[subject], path


def test_engines_never_open_a_file_print_or_exit():
    for path in (PACKAGE / "engines").rglob("*.py"):
        names = {node.id for node in nodes(path) if isinstance(node, ast.Name)}
        attributes = {node.attr for node in nodes(path) if isinstance(node, ast.Attribute)}
        assert not names & BUILTINS_NOT_FOR_ENGINES, path
        assert not attributes & ATTRIBUTES_NOT_FOR_ENGINES, path


def bare_flags(source):
    """The sentences that name a flag without `Flag`. A flag alone is a name, and backticks hold a command."""
    tree = ast.parse(source)
    marks = [node for node in ast.walk(tree) if isinstance(node, ast.Call) and ast.unparse(node.func) == "Flag"]
    docstrings = [
        node for node in ast.walk(tree) if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    ]
    passed = {inner for node in marks + docstrings for inner in ast.walk(node)}
    for node in ast.walk(tree):
        if node in passed or not isinstance(node, ast.JoinedStr | ast.Constant):
            continue
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        passed.update(parts)
        text = "".join(str(part.value) if isinstance(part, ast.Constant) else "{}" for part in parts)
        if not re.fullmatch(r"--[a-z-]+", text) and re.search(r"(?<![\w-])--[a-z{]", re.sub("`[^`]*`", "", text)):
            yield text
    for mark in marks:  # Python would not see a value that stands in the text alone
        text = getattr(mark.args[0], "value", "")
        if len(mark.args) == 1 and isinstance(text, str) and re.match(r"--[a-z-]+[ =][^A-Z]", text):
            yield text


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ('"Add --transpose."', 1),
        ('f"--table {name}"', 1),
        ('f"Leave out --{name}."', 1),
        ('Flag("--transform counts")', 1),
        ('f\'Add {Flag("--top-variable N")} or {Flag("--transform", name)}.\'', 0),
        ('require_count("--seed", seed, 0)', 0),
        ('f"Run `plaidcli report {folder} --html`."', 0),
    ],
)
def test_a_bare_flag_is_found(source, found):
    assert len(list(bare_flags(f"message = {source}"))) == found


def sources_but(*starts):
    names = {path.relative_to(PACKAGE).as_posix(): path for path in MODULES.values()}
    return {name: path.read_text() for name, path in names.items() if not name.startswith(starts)}


def test_messages_name_options_with_flag():
    sources = sources_but(*MAY_WRITE_FLAGS)
    assert [(name, text) for name, source in sources.items() for text in bare_flags(source)] == []


def test_modules_log_through_a_logger_that_words_their_options():
    sources = sources_but(*MAY_WRITE_FLAGS)
    assert [name for name, source in sources.items() if "getLogger(__name__)" in source] == []


def test_messages_name_only_flags_that_exist():
    commands = [cli.get_command(None, name) for name in COMMANDS]
    flags = {flag for command in commands for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    named = {flag for source in sources_but().values() for flag in re.findall(r"Flag\(f?.(--[a-z-]+)", source)}
    assert len(named) > 30 and named - flags == set()


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "plaidcli", "--help"], capture_output=True, text=True, check=True
    )
    assert "simulate" in done.stdout and "numpy" not in done.stderr


def test_every_public_name_exists_and_is_documented():
    page = (PACKAGE.parent / "docs/python.md").read_text()
    assert all(getattr(plaidcli, name).__doc__ and f"`{name}" in page for name in plaidcli.__all__)
