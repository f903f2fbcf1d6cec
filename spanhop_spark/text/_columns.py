"""Which columns hold the two ends and the weight."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from spanhop_spark.errors import InputError, option
from spanhop_spark.text._column_names import (
    are_turned,
    direction_columns,
    id_space,
    is_a_lone_end,
    is_beside_the_edge,
    is_row_label,
    is_weight_name,
    known_ends,
    simplify,
)


@dataclass(frozen=True)
class Choice:
    """The user's word: each a column's name, or its position from 1."""

    src: str | None = None
    dst: str | None = None
    weight: str | None = None
    unweighted: bool = False

    def names(self) -> list[str]:
        return [name for name in (self.src, self.dst, self.weight) if name and not name.isdecimal()]


@dataclass(frozen=True)
class Columns:
    """The positions of the chosen columns, from 0."""

    src: int
    dst: int
    weight: int | None
    reverse_weight: int | None = None  # The weight of the way back, as in pgRouting's ``reverse_cost``.
    direction: Mapping[str, int] = field(default_factory=dict)  # The columns that give directions, by role.

    def _main_roles(self) -> dict[str, int]:
        return {role: position for role, position in vars(self).items() if isinstance(position, int)}

    def by_role(self) -> dict[str, int]:
        return self._main_roles() | dict(self.direction)

    def positions(self) -> list[int]:
        """The positions of the ends and the weights."""
        return list(self._main_roles().values())

    def describe(self, names: Sequence[str] | None) -> dict[str, str | None]:
        labels: dict[str, str | None] = {"src": None, "dst": None, "weight": None}
        labels |= {role: _label(position, names) for role, position in self._main_roles().items()}
        if self.direction:
            labels["direction"] = " and ".join(
                _label(position, names) for position in self.direction.values()
            )
        return labels


def end_options() -> str:
    """For messages: the settings that choose the ends."""
    return f"{option('src')} and {option('dst')}"


def column_options() -> str:
    """For messages: the settings that choose the ends and the weight."""
    return f"{option('src')}, {option('dst')} and {option('weight')}"


def choose_columns(
    names: Sequence[str] | None, numeric: Sequence[bool], choice: Choice, source: str
) -> Columns:
    """Settle the columns, or name the setting that would. ``names`` is None if there is no header."""
    if choice.weight and choice.unweighted:
        raise InputError(f"{option('weight')} and {option('unweighted', True)} contradict each other")
    src, dst, weight = (
        find_column(wanted, names, len(numeric), source) if wanted else None
        for wanted in (choice.src, choice.dst, choice.weight)
    )
    if src is None or dst is None:
        taken = {src, dst, weight}
        usual = [end for end in _usual_ends(names, len(numeric), weight, choice, source) if end not in taken]
        if len(usual) != [src, dst].count(None):
            raise InputError(
                f"{source}: name both ends with {end_options()}; {_listing(names, len(numeric))}"
            )
        src = usual.pop(0) if src is None else src
        dst = usual.pop(0) if dst is None else dst
    if len({src, dst, weight}) < 3:
        raise InputError(f"{source}: {column_options()} must be different columns")
    if weight is None and not choice.unweighted:
        weight = _usual_weight(names, numeric, {src, dst}, source)
    for position in (src, dst, weight):
        if (
            names
            and position is not None
            and list(names).count(names[position]) > 1
            and not _by_position(choice)
        ):
            raise InputError(
                f"{source} has two columns named {names[position]}; "
                f"choose by position, as in {option('src', '1')}"
            )
    if not names:
        return Columns(src, dst, weight)
    unused = {simplify(names[i]): i for i in reversed(range(len(names))) if i not in (src, dst, weight)}
    reverse = None if weight is None else unused.get(f"reverse{simplify(names[weight])}")
    return Columns(src, dst, weight, reverse, direction_columns(unused) if reverse is None else {})


def unused_column_warnings(
    names: Sequence[str] | None, numeric: Sequence[bool], columns: Columns, choice: Choice, source: str
) -> list[str]:
    """A warning about other columns that the user may have meant as the weight."""
    if (
        names is None
        or columns.weight is None
        or choice.weight
        or simplify(names[columns.weight]) == "weight"
    ):
        return []
    others = [
        name
        for i, name in enumerate(names)
        if numeric[i] and i not in columns.by_role().values() and not is_row_label(name)
    ]
    taken = f"{source}: {names[columns.weight]} was taken for the weight, and not {' or '.join(others[:8])}"
    return [f"{taken}; {option('weight')} chooses"] if others else []


def refuse_id_spaces(src: str, dst: str, choice: Choice, source: str) -> None:
    """Ids in typed columns go back to the caller as they came, so no prefix can keep two id spaces apart."""
    if id_space(src) != id_space(dst) and not (choice.src or choice.dst):
        raise InputError(
            f"{source}: {src} and {dst} number their vertices apart, so one id may mean two vertices; "
            f"make the ids distinct, and then name the columns with {end_options()}"
        )


def find_column(wanted: str, names: Sequence[str] | None, width: int, source: str) -> int:
    for spell in (str, str.lower, simplify):
        matches = [i for i, name in enumerate(names or ()) if spell(name) == spell(wanted)]
        if matches:
            return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    raise InputError(f"{source} has no column {wanted}; {_listing(names, width)}")


def _by_position(choice: Choice) -> bool:
    return any(name and name.isdecimal() for name in (choice.src, choice.dst, choice.weight))


def _usual_ends(
    names: Sequence[str] | None, width: int, weight: int | None, choice: Choice, source: str
) -> Sequence[int]:
    if width < 2:
        raise InputError(
            f"{source} has one column, but an edge needs two ends; is it in another {option('format')}?"
        )
    if names is None:
        if width <= 3 or weight == 2 or choice.unweighted:
            return [i for i in range(width) if i != weight][:2]
    elif len(known := known_ends(names)) == 1 or (known and known[0] == (0, 1)):
        return known[0]
    elif not known:
        rest = [i for i, name in enumerate(names) if i != weight and not is_weight_name(name)]
        rest = rest if len(rest) == 2 else [i for i in rest if not is_beside_the_edge(names[i])]
        # In "target,distance,opened" an end is missing, and the column beyond the weight is no stand-in.
        is_in_doubt = len(rest) == 2 and rest[1] > rest[0] + 1 and is_a_lone_end(*(names[i] for i in rest))
        if (len(rest) == 2 and not is_in_doubt) or _are_numbered([names[i] for i in rest]):
            return rest[1::-1] if are_turned(names[rest[0]], names[rest[1]]) else rest[:2]
    if choice.src or choice.dst:
        return ()
    raise InputError(
        f"{source}: it is not clear which columns are the ends of an edge; {_listing(names, width)}. "
        f"Name them with {end_options()}, "
        f"and the weight with {option('weight')} or {option('unweighted', True)}"
    )


def _usual_weight(
    names: Sequence[str] | None, numeric: Sequence[bool], ends: set[int], source: str
) -> int | None:
    candidates = [i for i in range(len(numeric)) if i not in ends]
    if names is not None:
        named = [i for i in candidates if is_weight_name(names[i])]
        if len(named) == 1:
            return named[0]
        if _are_numbered([name for name in names if name]):
            return next((i for i in candidates if names[i]), None)
        candidates = named or [i for i in candidates if numeric[i] and not is_beside_the_edge(names[i])]
    elif len(candidates) == 1:
        return candidates[0]
    if not candidates:
        return None
    listing = ", ".join(_label(i, names) for i in candidates)
    doubt = f"{listing} may be the weight" if len(candidates) == 1 else f"the weight may be any of {listing}"
    # Numbers that stand before the ends mostly label the rows.
    likeliest = next((i for i in candidates if i > max(ends)), candidates[0])
    example = names[likeliest] if names else str(likeliest + 1)
    raise InputError(
        f"{source}: {doubt}; choose with {option('weight', example)}, or pass {option('unweighted', True)}"
    )


def _are_numbered(names: Sequence[str]) -> bool:
    """Whether these are the names that pandas gives to two or three columns that had none."""
    return list(names) in (["0", "1"], ["0", "1", "2"])


def _label(position: int, names: Sequence[str] | None) -> str:
    return names[position] if names else f"column {position + 1}"


def _listing(names: Sequence[str] | None, width: int) -> str:
    return f"its columns are {', '.join(names)}" if names else f"it has {width} columns and no header"
