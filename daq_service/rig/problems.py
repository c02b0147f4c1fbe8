"""Faults of a rig file, each with its key and a likely mend."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from difflib import get_close_matches

from daq_service.errors import InputError

_MOST_SHOWN = 100
_LONGEST_LINE = 600
_MOST_CHOICES = 16
_MOST_ALTERNATIVES = 3
# Comparing each misspelt name with more than these would take minutes.
_MOST_SEARCHED = 500


@dataclass(frozen=True)
class Problem:
    key: str
    """Such as `meters.main.throat_diameter` or `points[0].name`."""
    message: str
    rests_on: tuple[str, ...] = ()
    """Other keys that the check read. If one of those is faulty, only that fault is shown."""


class RigError(InputError):
    def __init__(self, source: str, problems: Sequence[Problem], *, cut: bool = False) -> None:
        """`cut` says that the search for problems was given up."""
        self.problems = list(problems)
        count = len(problems)
        lines = [f"{source} has {'at least ' * cut}{count} problem{'s' if count > 1 else ''}:"]
        lines += [f"  {problem.key}: {problem.message}" for problem in problems[:_MOST_SHOWN]]
        if count > _MOST_SHOWN:
            lines.append(f"  and {count - _MOST_SHOWN} more")
        super().__init__("\n".join(map(_one_visible_line, lines)))


def _one_visible_line(line: str) -> str:
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line[:_LONGEST_LINE])
    return shown + ("..." if len(line) > _LONGEST_LINE else "")


def closest(word: str, choices: Iterable[str]) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(word[:80].casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def _letters(word: str) -> str:
    return "".join(filter(str.isalnum, word[:80].casefold()))


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word.

    >>> suggestion("flang", ["corner", "flange"])
    '; did you mean "flange"?'
    >>> suggestion("pipe", ["corner", "flange"])
    '; the choices are corner, flange'
    >>> suggestion("venturi", ["venturi_nozzle", "venturi_tube", "vortex"])
    '; did you mean "venturi_nozzle" or "venturi_tube"?'
    """
    if isinstance(choices, Sized) and len(choices) > _MOST_SEARCHED:
        return ""
    choices = list(choices)
    letters = _letters(word)
    holders = [choice for choice in choices if len(letters) > 3 and letters in _letters(choice)]
    if 1 < len(holders) <= _MOST_ALTERNATIVES and letters not in map(_letters, holders):
        return "; did you mean " + " or ".join(f'"{choice}"' for choice in holders) + "?"
    if match := closest(word, choices):
        return f'; did you mean "{match}"?'
    return f"; the choices are {', '.join(choices)}" if 0 < len(choices) <= _MOST_CHOICES else ""
