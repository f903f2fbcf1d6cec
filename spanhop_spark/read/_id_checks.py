"""The checks of a batch of ids, and what their spellings together say of them."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, hash_rows, hash_text, salt
from spanhop_spark.arrays.arrow import binary_buffers
from spanhop_spark.common import count
from spanhop_spark.errors import InputError, option
from spanhop_spark.read._census import Census
from spanhop_spark.text import NO_VALUE, is_number, parse_integers, parse_whole_numbers

LONGEST_ID = 1024  # Bytes. Records pad every name to the longest.


def id_faults(ids: pa.Array) -> list[tuple[str, Array]]:
    if pa.types.is_integer(ids.type):
        return [("lacks a vertex id", is_missing(ids))] if ids.null_count else []
    data, offsets = binary_buffers(ids)
    faults = [
        ("lacks a vertex id", is_missing(ids)),
        (f"has a vertex id of more than {LONGEST_ID} bytes", np.diff(offsets) > LONGEST_ID),
    ]
    if not data[offsets[0] : offsets[-1]].all():
        faults.append(
            ("has a zero byte in a vertex id", np.array(pc.match_substring(ids, "\0").fill_null(False)))
        )
    return faults


def is_missing(values: pa.Array) -> Array:
    missing = values.is_null().to_numpy(zero_copy_only=False)
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        return missing | (np.diff(binary_buffers(values)[1]) == 0)
    return missing


def narrowest_ids(
    src: pa.Array, dst: pa.Array, ids_are_text: bool, census: Census
) -> tuple[pa.Array, pa.Array]:
    """The ids as 32-bit integers, 64-bit integers or strings. ``census`` notes which."""
    if ids_are_text and not pa.types.is_integer(src.type):
        (first_ids, first_valid), (second_ids, second_valid) = parse_integers(src), parse_integers(dst)
        if first_valid.all() and second_valid.all():
            src, dst = pa.array(first_ids), pa.array(second_ids)
    if not len(src):
        return src, dst.cast(src.type)
    if pa.types.is_integer(src.type):
        extremes = [value.as_py() for ids in (src, dst) for value in pc.min_max(ids).values()]
        census.needs_64_bits = not -(2**31) <= min(extremes) <= max(extremes) < 2**31
        census.longest_id = max(len(str(value)) for value in extremes)
        kind = pa.int64() if census.needs_64_bits else pa.int32()
        return src.cast(kind, safe=False), dst.cast(kind, safe=False)
    census.named, census.accents = True, _accents(src) | _accents(dst)
    census.longest_id = max(pc.max(pc.binary_length(ids)).as_py() for ids in (src, dst))
    return src.cast(pa.string()), dst.cast(pa.string())


def _accents(names: pa.Array) -> frozenset[str]:
    """Unicode has é as one character and as two. They look alike, but make different ids."""
    if binary_buffers(names)[0].max(initial=0) < 0x80:
        return frozenset()
    ways = {"joined": "[À-ÖØ-öø-ɏ]", "apart": "[\u0300-\u036f]"}
    return frozenset(
        way for way, letters in ways.items() if pc.match_substring_regex(names, letters).true_count
    )


def hash_ids(ids: pa.Array, census: Census) -> Array:
    """A name that spells an integer hashes as that integer, since a batch of them is stored as integers."""
    if pa.types.is_integer(ids.type):
        return hash_rows([np.array(ids)], salt("id"))
    values, is_integer = parse_integers(ids)
    if not is_integer.all():
        _count_spellings(ids.filter(~is_integer) if is_integer.any() else ids, bool(is_integer.any()), census)
    return np.where(is_integer, hash_rows([values], salt("id")), hash_text(*binary_buffers(ids), salt("id")))


def _count_spellings(ids: pa.Array, are_beside_integers: bool, census: Census) -> None:
    """Ids that start with a word, and stand beside no integer, are names and need no closer look."""
    first, rows = ids[0].as_py(), {"word": np.ones(len(ids), bool)}
    if are_beside_integers or is_number(first) or first.lower() in NO_VALUE:
        is_float = parse_whole_numbers(ids)[1]
        is_none = np.array(pc.is_in(pc.ascii_lower(ids), pa.array([*NO_VALUE, "?", "-"])))
        is_numeral = np.array(pc.match_substring_regex(ids, r"^[+-]?[\d.,]+([eE][+-]?\d+)?$"))
        rows = {"float": is_float, "number": is_numeral & ~is_float, "none": is_none}
        rows["word"] = ~(is_float | is_numeral | is_none)
    for spelling, are_so in rows.items():
        if are_so.any():
            census.spellings[spelling] += int(are_so.sum())
            census.examples.setdefault(spelling, ids[int(are_so.argmax())].as_py()[:80])


def are_whole_floats(census: Census) -> bool:
    """Whether every id is a whole number, and some are written as 7.0."""
    return census.spellings.keys() == {"float"}


def judge_spellings(name: str, census: Census, is_typed: bool) -> list[str]:
    """For ids that are read as names. Raise if that may part one vertex or join many; or return warnings."""
    spellings, examples = census.spellings, census.examples
    integers = 2 * census.rows - spellings.total()
    as_they_are = f"pass {option('ids', 'names')} to take all ids as they are written"
    if len(census.accents) > 1:
        raise InputError(
            f"{name}: some names have an accent as part of its letter and some as a character of its own, so "
            f"two that look alike would be two vertices; normalise them to Unicode's NFC, or {as_they_are}"
        )
    has_gaps = (
        spellings["none"] and integers + spellings["float"] and not spellings.keys() & {"word", "number"}
    )
    is_mixed = integers and spellings["float"] and spellings["word"]
    if has_gaps or is_mixed:
        spelling = "none" if has_gaps else "word"
        effect = (
            "one vertex would stand for all missing ones" if has_gaps else "7 and 7.0 would be two vertices"
        )
        raise InputError(
            f"{name}: the ids are whole numbers, but for {examples[spelling]!r} "
            f"({count(spellings[spelling], 'such id')}), so {effect}; pass {option('ids', 'integers')} and "
            f"{option('skip_bad_rows', True)} to leave such rows out, or {as_they_are}"
        )
    if is_typed or not 0 < spellings.total() <= census.rows // 4:
        return []
    example, others = next(iter(examples.values())), count(spellings.total(), "such id")
    return [f"{name}: most ids are integers, but not {example!r} ({others}), so all are read as names"]
