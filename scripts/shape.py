"""Checks the shape of src/: its layers, the direction of its includes, and its folders.

Usage: shape.py [FILE...], from the top of the tree. The whole of src/ is read in any case, but
with files named, only the faults that one of them has a part in are reported.

A module is a .c file and the .h file of the same name, or either alone.
"""

import re
import sys
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

MODULES_MAX = 16

# The layers whose public headers each layer may include.
LAYERS_BELOW: dict[str, list[str]] = {
    "base": [],
    "flash": ["base"],
    "cache": ["flash", "base"],
    "library": ["cache", "base"],
    "protocol": ["cache", "base"],
    "net": ["protocol", "cache", "flash", "base"],
    "server": ["net", "protocol", "cache", "flash", "base"],
}

Name = PurePosixPath  # of a file, a module or a folder, from src/


@dataclass(frozen=True)
class Include:
    source: Name
    line: int
    header: Name

    def __str__(self) -> str:
        return f"src/{self.source}:{self.line}: includes {self.header}"


@dataclass(frozen=True)
class Fault:
    message: str
    files: list[Name]  # those that have a part in it


class Tree:
    def __init__(self, root: Path) -> None:
        self.texts = {Name(path.relative_to(root)): path.read_text(errors="replace")
                      for path in sorted(root.rglob("*.[ch]"))}
        self.includes = [include for name in self.texts for include in self._includes_of(name)]

    def _includes_of(self, source: Name) -> Iterator[Include]:
        """Those that name a file of the tree, which is looked for as the compiler does."""
        for number, line in enumerate(self.texts[source].splitlines(), 1):
            if match := re.match(r'\s*#\s*include\s*(["<])([^">]+)', line):
                beside = [without_dots(source.parent / match[2])] if match[1] == '"' else []
                places = [*beside, Name(match[2])]
                if header := next((place for place in places if place in self.texts), None):
                    yield Include(source, number, header)


def without_dots(name: Name) -> Name:
    parts: list[str] = []
    for part in name.parts:
        parts = parts[:-1] if part == ".." else [*parts, part]
    return Name(*parts)


def module_of(file: Name) -> Name:
    return file.with_suffix("")


def layer_faults(tree: Tree) -> Iterator[Fault]:
    for include in tree.includes:
        layer, other = include.source.parts[0], include.header.parts[0]
        if other == layer:
            continue
        if other not in LAYERS_BELOW.get(layer, []):
            yield Fault(f"{include}, but {other} is not below {layer}", [include.source])
        elif include.header.parent != Name(other):
            yield Fault(f"{include}, which is private to {other}", [include.source])


Arrows = dict[tuple[Name, Name], Include]  # from, to, and an include that makes it so


def shortest_circle(start: Name, targets: dict[Name, list[Name]]) -> list[Name]:
    """The nodes on the way from `start` back to it, with both ends; or none."""
    paths = deque([[start]])
    seen: set[Name] = set()
    while paths:
        path = paths.popleft()
        for target in targets.get(path[-1], []):
            if target == start:
                return [*path, start]
            if target not in seen:
                seen.add(target)
                paths.append([*path, target])
    return []


def circles(kind: str, arrows: Arrows) -> Iterator[Fault]:
    """Enough circles to show every node that is on one."""
    targets: dict[Name, list[Name]] = defaultdict(list)
    for source, target in arrows:
        targets[source].append(target)
    shown: set[Name] = set()
    for start in sorted(targets):
        if start not in shown and (circle := shortest_circle(start, targets)):
            shown.update(circle)
            includes = [arrows[step] for step in zip(circle, circle[1:])]
            heading = f"a circle of {kind}: " + " -> ".join(map(str, circle))
            yield Fault("\n    ".join([heading, *map(str, includes)]),
                        [name for each in includes for name in (each.source, each.header)])


def module_circles(tree: Tree) -> Iterator[Fault]:
    return circles("modules", {(module_of(each.source), module_of(each.header)): each
                               for each in tree.includes
                               if module_of(each.source) != module_of(each.header)})


def folder_circles(tree: Tree) -> Iterator[Fault]:
    """Between folders that lie side by side in a layer, each with all that is under it."""
    arrows: Arrows = {}
    for include in tree.includes:
        folders = zip(reversed(include.source.parents), reversed(include.header.parents))
        parting = next(((ours, theirs) for ours, theirs in folders if ours != theirs), None)
        if parting and len(parting[0].parts) > 1:
            arrows[parting] = include
    return circles("folders", arrows)


def crowded_folders(tree: Tree) -> Iterator[Fault]:
    folders: dict[Name, list[Name]] = defaultdict(list)
    for name in tree.texts:
        folders[name.parent].append(name)
    for folder, files in folders.items():
        if (count := len(set(map(module_of, files)))) > MODULES_MAX:
            yield Fault(f"src/{folder}: has {count} modules, and may have {MODULES_MAX}", files)


def unexplained_files(tree: Tree) -> Iterator[Fault]:
    for name, text in tree.texts.items():
        if name.suffix == ".c" and not re.match(r"/\*(\n \*)? [^\n]*\w", text):
            yield Fault(f"src/{name}:1: must open with a comment that says what it is for", [name])


CHECKS = [layer_faults, module_circles, folder_circles, crowded_folders, unexplained_files]


def complaints(root: Path, about: Iterable[str] = ()) -> list[str]:
    """What is wrong with the tree at `root`, or with the files in `about`, named from there."""
    tree = Tree(root)
    wanted = set(map(Name, about)) or set(tree.texts)
    return [fault.message for check in CHECKS for fault in check(tree)
            if wanted.intersection(fault.files)]


def main() -> int:
    messages = complaints(Path("src"), (name.removeprefix("src/") for name in sys.argv[1:]))
    for message in messages:
        print(message)
    return 1 if messages else 0


if __name__ == "__main__":
    sys.exit(main())
