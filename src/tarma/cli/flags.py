"""The library's messages, with Python's arguments written as the running command's flags."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_OPTIONS: ContextVar[Collection[str]] = ContextVar("options", default=())

_LIST = r"\[[\d, ]*\]"
_PAIR = re.compile(rf"\b(ar|ma)=\(({_LIST}), ({_LIST})\)")
_ASSIGNMENT = re.compile(rf"""(?<![\w'"-])(\w+)=('\w+'|"\w+"|\w+(?:\.\d+)?|{_LIST})""")
# Most options are also plain words, so a bare name counts only where a sentence is about it.
_NAMED = (
    re.compile(
        r"^(?:Each (?:of |lag (?:of|in) )?|A lag of )?(\w+)(?: coefficient)?(?= must| needs| above)"
    ),
    re.compile(r"(?:(?<=needs )|(?<=Raise )|(?<=Lower )|(?<=Lower arch or ))(arch|garch|trim)\b"),
    re.compile(r"(?<=smaller\s)(trim)\b"),
)
_ELSEWHERE = {
    r"; tarma\.check_assumptions names[^.]*": "",
    r"^(Covariate .*no column .* Pass )--column": r"\1--covariate",
    r", or a NumPy generator": "",
    r"(?<=Use\sthe\ssLMg\stest)(?=,)": " (--arch 1)",
}


@contextmanager
def speaking_of(options: Collection[str]) -> Iterator[None]:
    """Inside, `with_flags` rewrites these arguments alone: it names no flag that is absent."""
    token = _OPTIONS.set(options)
    try:
        yield
    finally:
        _OPTIONS.reset(token)


def with_flags(text: str) -> str:
    """`text` as a user of the shell needs it: robust=True as --robust."""
    text = _PAIR.sub(r"lower_\1=\2 upper_\1=\3", text)
    for pattern in (*_NAMED, _ASSIGNMENT):
        text = pattern.sub(_flag, text)
    text = re.sub(r"(--upper-(?:ar|ma) [\d,]+),(?= --)", r"\1", text)  # ready to be pasted
    for python, shell in _ELSEWHERE.items():
        text = re.sub(python, shell, text)
    return text


def _flag(match: re.Match[str]) -> str:
    if match[1] not in _OPTIONS.get():
        return match[0]
    flag = f"--{match[1].replace('_', '-')}"
    if match.lastindex == 1 or match[2] == "True":
        return flag
    return f"{flag} " + (re.sub(r"""[]['" ]""", "", match[2]) or "0")
