"""MATLAB's tokens, one at a time.

Inside brackets, blanks that part two elements come out as a comma and a line end as a semicolon,
so the parser never looks at white space.
"""

from __future__ import annotations

import re

from .budget import MAX_NESTING, Budget, MatlabError, too_deep

_KEYWORDS = re.compile(
    "break|case|catch|continue|else|elseif|for|function|global|if|otherwise|parfor|persistent|"
    "return|switch|try|while|end(if|for|while|switch|function|_try_catch)?"
)
_SPACE = re.compile(r"(?:[ \t\f\v]++|\.\.\..*+\n?(?:[ \t]*+[%#].*+\n)*+|[%#].*+)*+")
_TOKEN = re.compile(
    r"""(?P<number>(?:\d++(?:\.(?![*/\\^']|\.\.)\d*+)?|\.\d++)(?:[eEdD][-+]?\d++)?\w*+)
      | (?P<name>[A-Za-z]\w*+)
      | (?P<field>\.[A-Za-z]\w*+)
      | (?P<string>"(?:[^"\n]++|"")*+")
      | (?P<sign>\.[*/\\^'(]|[-+*/=~!<>]=|&&|\|\||[-+*/\\^'<>=&|~!:,;()\[\]{}@\n])""",
    re.VERBOSE | re.ASCII,
)
_QUOTED = re.compile(r"'(?:[^'\n]++|'')*+'")
_STARTS_ELEMENT = re.compile(r"""[\w'"(\[{@]|\.\d|[~!](?!=)|[-+](?![\s=]|\.\.\.)""", re.ASCII)
_ENDS_VALUE = frozenset(("number", "name", "field", "string", "chars", ")", "]", "}", "'", ".'"))
_BLOCK_COMMENT = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_OCTAVE_SPELLING = {"!": "~", "!=": "~="}
_CLOSER = {"(": ")", ".(": ")", "[": "]", "{": "}"}


class Lexer:
    """The current token: its `kind` (for a sign or a keyword, itself), `word` and `line`."""

    def __init__(self, text: str, budget: Budget, line: int = 1) -> None:
        self.text, self.budget = text, budget
        self.position = 0  # just after the current token
        self.kind = self.word = ""
        self.line = self.next_line = line
        self._open: list[tuple[str, int, bool]] = []  # bracket, its line, whether blanks part

    def advance(self) -> None:
        self.budget.count_token()
        after_value = self.kind in _ENDS_VALUE or (self.kind == "end" and bool(self._open))
        in_matrix = bool(self._open) and self._open[-1][2]
        spaced = self._skip_space(lines_too=bool(self._open) and not in_matrix)
        self.line = self.next_line
        if after_value and in_matrix and spaced and _STARTS_ELEMENT.match(self.text, self.position):
            self.kind, self.word = ",", " "
            return
        self._read(after_value)
        if self.kind == "\n":
            self.next_line += 1
            self.kind = ";" if in_matrix else "\n"
        elif self.kind in _CLOSER:
            self._enter(after_value)
        elif self.kind in (")", "]", "}") and self._open:
            self._open.pop()

    def skip_to(self, position: int) -> None:
        """Pass over text that was read in another way."""
        self.next_line += self.text.count("\n", self.position, position)
        self.position = position

    def unexpected(self) -> MatlabError:
        if self.kind == "eof" and self._open:
            bracket, line, _ = self._open[-1]
            return MatlabError(f"this '{bracket}' is never closed. Is the file cut short?", line)
        found = {"eof": "the end of the file", "\n": "the end of the line"}.get(self.kind)
        message = f"syntax error at {found or repr(self.word[:40])}."
        if self._open and self._open[-1][1] != self.line:
            bracket, line, _ = self._open[-1]
            message += f" The '{bracket}' of line {line} is still open."
        return MatlabError(message, self.line)

    def _skip_space(self, lines_too: bool) -> bool:
        start = end = self.position
        while match := _SPACE.match(self.text, end):
            end = match.end()
            if not (lines_too and self.text.startswith("\n", end)):
                break
            end += 1
            self.budget.count_token()
        if end > start:
            self.skip_to(end)
        return end > start

    def _read(self, after_value: bool) -> None:
        if self.position >= len(self.text):
            self.kind, self.word = "eof", ""
            return
        quoted = not after_value and self.text[self.position] == "'"
        match = (_QUOTED if quoted else _TOKEN).match(self.text, self.position)
        if match is None:
            raise self._illegal_character(self.text[self.position])
        self.position, self.word = match.end(), match[0]
        self.kind = match.lastgroup or "chars"
        if self.kind == "sign":
            self.kind = _OCTAVE_SPELLING.get(self.word, self.word)
        elif self.kind == "name" and _KEYWORDS.fullmatch(self.word):
            self.kind = "end" if self.word.startswith("end") else self.word

    def _enter(self, after_value: bool) -> None:
        if len(self._open) >= MAX_NESTING:
            raise too_deep()
        is_matrix = self.kind == "[" or (self.kind == "{" and not after_value)
        self._open.append((self.kind, self.line, is_matrix))

    def _illegal_character(self, character: str) -> MatlabError:
        if character in "'\"":
            return MatlabError("a quoted text is not closed on its line.", self.line)
        advice = "" if character.isascii() else " Type it again as plain text."
        return MatlabError(
            f"the character {character!r} (U+{ord(character):04X}) cannot stand here.{advice}",
            self.line,
        )


def without_block_comments(text: str) -> str:
    """The text with each line from %{ to %} cut to a bare %, so that lines keep their numbers."""
    if not re.search(r"\{(?<=[%#]\{)", text):  # brace first: it is rare, so the search is quick
        return text
    pieces, depth, mark = [], 0, 0
    for match in _BLOCK_COMMENT.finditer(text):
        if match[1] == "{":
            if not depth:
                pieces.append(text[mark : match.start()])
                mark = match.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                pieces.append("%\n" * text.count("\n", mark, match.end()) + "%")
                mark = match.end()
    if depth:
        line = text.count("\n", 0, mark) + 1
        raise MatlabError("this block comment has no closing '%}' on a line of its own.", line)
    return "".join([*pieces, text[mark:]])
