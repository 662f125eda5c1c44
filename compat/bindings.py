"""Compares the Python stubs and the C header with those of a release.

python compat/bindings.py compat/cff1175
"""

import ast
import re
import sys
from pathlib import Path

CRATES = Path(__file__).parent.parent / "crates"


def written(node: ast.expr | None) -> str:
    return ast.unparse(node) if node else ""


def function_facts(function: ast.FunctionDef) -> set[str]:
    """All that a call relies on. A new optional parameter after the old ones changes none of it."""
    arguments = function.args
    positional = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    places = [str(place) for place in range(len(positional))] + ["keyword"] * len(arguments.kwonlyargs)
    parameters = list(zip(places, positional + arguments.kwonlyargs, defaults + arguments.kw_defaults))
    facts = {f"{place} {one.arg}: {written(one.annotation)} = {written(default)}" for place, one, default in parameters}
    facts |= {f"rest {written(rest.annotation)}" for rest in (arguments.vararg, arguments.kwarg) if rest}
    facts |= {f"@{written(decorator)}" for decorator in function.decorator_list}
    required = [one.arg for _, one, default in parameters if default is None]
    return facts | {f"requires {required}", f"returns {written(function.returns)}"}


def stub_facts(body: list[ast.stmt]) -> set[str]:
    facts = set()
    for node in body:
        if isinstance(node, ast.ClassDef):
            facts.add(f"class {node.name}({', '.join(map(written, node.bases))})")
            facts |= {f"{node.name}.{fact}" for fact in stub_facts(node.body)}
        elif isinstance(node, ast.FunctionDef):
            facts |= {f"{node.name}: {fact}" for fact in function_facts(node)}
        elif isinstance(node, ast.AnnAssign):
            facts.add(ast.unparse(node))
    return facts


def of_stubs(path: Path) -> set[str]:
    return stub_facts(ast.parse(path.read_text(encoding="utf-8")).body)


def of_header(path: Path) -> set[str]:
    """Each constant, each value of an enum, each whole function, and each field of a struct with all those before it."""
    code = re.sub(r"//.*", "", path.read_text(encoding="utf-8"))
    patterns = [
        r"#define \w+ \S+",
        r"PILQR_\w+ = \d+",
        r"typedef struct \w+ \w+;",
        r"(?m)^\w[\w *]*\([^)]*\);",
    ]
    facts = {found for pattern in patterns for found in re.findall(pattern, code)}
    # A struct may gain a field only within its padding. The C library asserts that its size stays.
    for name, body in re.findall(r"typedef struct (\w+) \{([^}]*)\}", code):
        fields = body.split(";")[:-1]
        facts |= {f"{name} begins {';'.join(fields[:count])}" for count in range(1, len(fields) + 1)}
    return {" ".join(fact.split()) for fact in facts}


def main(release: Path) -> int:
    promised = of_stubs(release / "python/pilqr.pyi") | of_header(release / "c/pilqr.h")
    present = of_stubs(CRATES / "pilqr-python/python/pilqr/_pilqr.pyi") | of_header(CRATES / "pilqr-c/include/pilqr.h")
    lost = sorted(promised - present)
    for fact in lost:
        print(f"lost or changed: {fact}")
    print(f"{len(promised) - len(lost)} of {len(promised)} released facts of Python and C are unchanged")
    return 1 if lost else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
