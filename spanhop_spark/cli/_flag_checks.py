"""A flag that would be ignored is an error."""

from argparse import Namespace

from spanhop_spark.errors import InputError, option

# The settings whose flags are given where they are false; any other is given where it is true or has a value.
_TRUE_BY_DEFAULT = ("strict",)


def refuse_without(arguments: Namespace, needed: str, *settings: str) -> None:
    """Refuse any of the ``settings`` that was given, since the caller has found ``needed`` to be missing."""
    for setting in settings:
        value = getattr(arguments, setting)
        is_given = (
            not value
            if setting in _TRUE_BY_DEFAULT
            else value is not None and (value is not False or setting == "header")
        )
        if is_given:
            raise InputError(
                f"{option(setting, value if isinstance(value, bool) else None)} goes with {needed}"
            )
