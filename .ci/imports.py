"""Fails if the modules of a crate import each other in a circle.

A name counts as imported from the file that defines it, whatever re-exports it came through. Two things must hold: no
circle among a crate's files, and none among the entries of any one folder, where a subfolder counts as one entry.

    python .ci/imports.py crates/*/src xtask/src
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]
# For each importer and imported, one of the names.
Imports = dict[tuple[Module, Module], str]

NOT_CODE = re.compile(
    r'//[^\n]*|r#".*?"#|\'(?:\\.|[^\\\'])\'|"(?:\\.|[^\\"])*"|#\[cfg\(test\)\]\s*mod \w+ \{.*', re.DOTALL
)
USE = re.compile(r"(\bpub(?:\([\w ]+\))? )?\buse ([\w:][^;]*);")
INLINE_PATH = re.compile(r"(?<![\w:])\w+(?:::\w+)+")


def paths_of(tree: str) -> Iterator[tuple[list[str], str]]:
    """Each path of a `use` tree, with the name that it gets."""
    prefixes: list[list[str]] = [[]]
    for text, mark in re.findall(r"([^{},]*)([{},]|$)", tree):
        written, _, alias = text.strip().partition(" as ")
        path = prefixes[-1] + [part for part in written.split("::") if part]
        if mark == "{":
            prefixes.append(path)
            continue
        if written:
            path = path[:-1] if path[-1] == "self" else path
            yield path, alias or path[-1]
        if mark == "}":
            prefixes.pop()


class Crate:
    def __init__(self, source: Path) -> None:
        self.code: dict[Module, str] = {}
        for file in source.rglob("*.rs"):
            parts = file.relative_to(source).with_suffix("").parts
            is_root = parts == ("lib",) or (parts == ("main",) and not (source / "lib.rs").exists())
            module = parts[:-1] if is_root or parts[-1] == "mod" else parts
            self.code[module] = NOT_CODE.sub("", file.read_text(encoding="utf-8"))

    def uses(self, module: Module) -> Iterator[tuple[list[str], str, bool]]:
        """Each path that a module uses, its name there, and whether it is re-exported."""
        for visibility, tree in USE.findall(self.code[module]):
            yield from ((path, name, bool(visibility)) for path, name in paths_of(tree))

    def defines(self, module: Module, name: str) -> bool:
        item = rf"(?m)^(?:\S.* )?(?:struct|enum|trait|type|fn|const|macro_rules!) {re.escape(name)}\b"
        return re.search(item, self.code[module]) is not None

    def home(self, module: Module, path: list[str]) -> Module | None:
        """The module that defines what a path names. None if that is in another crate."""
        first, *rest = path
        start = {"crate": (), "super": module[:-1], "self": module}.get(first, (*module, first))
        if start not in self.code:
            return None
        for name in rest:
            if name == "super":
                start = start[:-1]
            elif (*start, name) in self.code:
                start = (*start, name)
            else:
                return self.definition(start, name)
        return start

    def definition(self, module: Module, name: str) -> Module | None:
        if self.defines(module, name):
            return module
        for path, known, _ in self.uses(module):
            if known == name:
                return self.home(module, path)
        for path, known, _ in self.uses(module):
            inner = self.home(module, path[:-1]) if known == "*" else None
            if inner is not None and re.search(rf"\bpub (\w+ |use [^;]*\b){name}\b", self.code[inner]):
                return self.definition(inner, name)
        if not module:
            # An exported macro is named from the root, wherever it is written.
            return next((inner for inner, code in self.code.items() if f"macro_rules! {name} " in code), module)
        return module

    def imports(self) -> Imports:
        found: Imports = {}
        for module, code in self.code.items():
            body = USE.sub("", code)
            paths = [path.split("::") for path in INLINE_PATH.findall(body)]
            for path, name, is_exported in self.uses(module):
                if not is_exported or re.search(rf"\b{re.escape(name)}\b", re.sub(r"mod \w+;", "", body)):
                    paths.append(path)
            for path in paths:
                # A module that is written within the file has that file as its `super`.
                home = None if path[0] == "super" and self.defines(module, path[-1]) else self.home(module, path)
                if home is not None and home != module:
                    found[module, home] = path[-1]
        return found


def between_entries(imports: Imports) -> Imports:
    """The same imports, each between the two entries of the folder at which its ends part."""
    found: Imports = {}
    for (importer, imported), name in imports.items():
        depth = next((i for i, (a, b) in enumerate(zip(importer, imported)) if a != b), None)
        if depth is not None:
            found[importer[: depth + 1], imported[: depth + 1]] = name
    return found


def circles(imports: Imports) -> Iterator[str]:
    left = dict(imports)
    while True:
        sorter: TopologicalSorter[Module] = TopologicalSorter()
        for importer, imported in sorted(left):
            sorter.add(imported, importer)
        try:
            sorter.prepare()
            return
        except CycleError as error:
            steps = list(zip(error.args[1], error.args[1][1:]))
        yield ", ".join(f"{'/'.join(a) or 'the root'} takes {left[a, b]} from {'/'.join(b)}" for a, b in steps)
        del left[steps[-1]]


def main(sources: list[str]) -> int:
    count = 0
    for source in sources:
        imports = Crate(Path(source)).imports()
        for circle in sorted({*circles(imports), *circles(between_entries(imports))}):
            print(f"{source}: {circle}")
            count += 1
    print(f"{count} circles of imports in {len(sources)} crates")
    return 1 if count else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
