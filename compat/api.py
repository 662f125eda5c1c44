"""Compares the public API in rustdoc's pages with that of the releases.

python compat/api.py check target/doc compat/*/api.txt
python compat/api.py list target/doc > compat/COMMIT/api.txt    # at a release
"""

import html
import re
import sys
from pathlib import Path

PRIVATE_CRATES = {"benches", "compat", "manual", "xtask"}
HEADER = re.compile(r'<section id="([^"]+)"(?:(?!</section>).)*?class="code-header">(.*?)</h[34]>', re.DOTALL)
FIELD = re.compile(r'<span id="(?:structfield|variant)\.[^"]+"[^>]*>.*?<code>(.*?)</code>', re.DOTALL)
DECLARATION = re.compile(r'<pre class="rust item-decl"><code>(.*?)</code></pre>', re.DOTALL)
# Where a crate's re-exports are defined, each with the pattern of their pages.
HOMES = {
    "ocp_core": [("ocp_error", "*"), ("ocp_geometry", "*")],
    "ocp_search": [("ocp_core", "struct.Axis.html")],
    "pilqr": [("pilqr_scenario", "*")],
    "robots": [("ocp_core", "struct.LinkTarget.html")],
}
# What follows these comes from other crates, or changes with the compiler.
FOREIGN = re.compile(r'id="(?:blanket-implementations|implementors|foreign-impls)"')


def plain(markup: str) -> str:
    text = html.unescape(re.sub(r"<[^>]+>", "", markup.replace("<div", " <div")))
    text = " ".join(text.replace("\u24d8", "").split())
    return text.replace("( ", "(").replace(", )", ")").rstrip(",")


def describe(page: Path) -> set[str]:
    """Each signature, field, variant and implemented trait on one page."""
    text = FOREIGN.split(page.read_text(encoding="utf-8"))[0]
    own, _, _ = text.partition('id="trait-implementations"')
    facts = {plain(field) for field in FIELD.findall(own)}
    facts |= {plain(header) for _, header in HEADER.findall(own)}
    facts |= {plain(header) for anchor, header in HEADER.findall(text) if anchor.startswith("impl-")}
    declared = "".join(map(plain, DECLARATION.findall(text)))
    if page.name.startswith(("fn.", "type.", "constant.")):
        facts.add(declared)
    elif page.name.startswith("trait."):
        # One more required method would break every implementation.
        required = sorted(re.findall(r'<section id="tymethod\.(\w+)"', own))
        facts.add(f"{declared.split('{')[0]}requires {', '.join(required)}")
    elif "non_exhaustive]pub" not in declared.replace(" ", "") and "private fields" not in declared:
        # Users may build or match all of it, so it cannot grow.
        facts.add(declared)
    return {fact for fact in facts if not re.search(r"\b(Freeze|UnsafeUnpin|StructuralPartialEq) for|^impl.* !", fact)}


def first_home(crate: Path, link: str) -> Path:
    """Rustdoc spells the types of a re-export out, so only the crate that defines it has the signatures as written."""
    homes = [crate.parent / home / link for home, pages in HOMES.get(crate.name, []) if Path(link).match(pages)]
    return next((home for home in homes if home.exists()), crate / link)


def items(docs: Path) -> set[str]:
    found = set()
    for index in docs.glob("*/all.html"):
        crate = index.parent
        if crate.name in PRIVATE_CRATES:
            continue
        for link in re.findall(r'<li><a href="([^"#]+\.html)"', index.read_text(encoding="utf-8")):
            page = first_home(crate, link)
            name = f"{crate.name}/{link.removesuffix('.html')}"
            found |= {name} | {f"{name}: {fact}" for fact in describe(page)}
    return found


def main(action: str, docs: str, *releases: str) -> int:
    present = items(Path(docs))
    if action == "list":
        print("\n".join(sorted(present)))
        return 0
    promised = {line for release in releases for line in Path(release).read_text(encoding="utf-8").splitlines()}
    lost = sorted(promised - present)
    for item in lost:
        print(f"lost or changed: {item}")
    print(f"{len(promised) - len(lost)} of {len(promised)} released items are unchanged")
    return 1 if lost else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
