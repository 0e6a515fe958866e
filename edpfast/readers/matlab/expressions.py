"""Parse expressions, with MATLAB's precedence."""

from __future__ import annotations

from . import syntax
from .blocks import BlockReader
from .budget import MAX_NESTING, MatlabError, too_deep
from .lexer import Lexer
from .syntax import Expression, Reference
from .values import String, scalar

_LEVELS = ("||", "&&", "|", "&", "== ~= < <= > >=", ":", "+ -", "* / \\ .* ./ .\\")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_PREFIXES = ("+", "-", "~")


class ExpressionParser:
    """Each method starts at its first token and stops at the one after its last."""

    def __init__(self, lexer: Lexer) -> None:
        self.lexer = lexer
        self._depth = 0
        self._blocks = BlockReader(lexer, self._word)

    def expression(self, lowest: int = 0) -> Expression:
        left = self._unary()
        while (level := _PRECEDENCE.get(self.lexer.kind, -1)) >= lowest:
            rest: list[tuple[str, Expression]] = []
            while _PRECEDENCE.get(self.lexer.kind) == level:
                rest.append((self.take(), self.expression(level + 1)))
            if rest[0][0] != ":":
                left = syntax.Chain(left, [*rest])
            elif len(rest) <= 2:
                left = syntax.Range([left, *(bound for _, bound in rest)])
            else:
                left = syntax.Unsupported("a range with more than two colons")
        return left

    def take(self) -> str:
        kind = self.lexer.kind
        self.lexer.advance()
        return kind

    def accept(self, kind: str) -> bool:
        found = self.lexer.kind == kind
        if found:
            self.lexer.advance()
        return found

    def expect(self, kind: str) -> str:
        word = self.lexer.word
        if not self.accept(kind):
            raise self.lexer.unexpected()
        return word

    def descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise too_deep()

    def ascend(self) -> None:
        self._depth -= 1

    def _unary(self, in_exponent: bool = False) -> Expression:
        if self.lexer.kind not in _PREFIXES:
            return self._primary() if in_exponent else self._power()
        operator = self.take()
        if operator == "~" and self.lexer.kind in (",", "]", ")"):
            return syntax.Marker("~")
        self.descend()
        operand = self._unary(in_exponent)
        self.ascend()
        return syntax.Unary(operator, operand)

    def _power(self) -> Expression:
        first = self._primary()
        rest: list[tuple[str, Expression | None]] = []
        while self.lexer.kind in ("^", ".^", "'", ".'"):
            operator = self.take()
            right = self._unary(in_exponent=True) if "^" in operator else None
            if isinstance(right, syntax.Unary) and self.lexer.kind in ("^", ".^"):
                # MATLAB and Octave group this differently.
                right = syntax.Unsupported("a^-b^c without parentheses")
            rest.append((operator, right))
        return syntax.Chain(first, rest) if rest else first

    def _primary(self) -> Expression:
        kind, word, line = self.lexer.kind, self.lexer.word, self.lexer.line
        if kind == "name":
            self.take()
            return Reference(word, self._path(), line)
        if kind in ("[", "{"):
            return self._matrix(is_cell=kind == "{")
        if kind not in ("number", "chars", "string", "end", "(", "@"):
            raise self.lexer.unexpected()
        self.take()
        if kind == "number":
            return _number(word)
        if kind == "(":
            inner = self.expression()
            self.expect(")")
            # Not the bare node: `x(1) = ([])` deletes nothing, and `(x) = 1` is no assignment.
            return syntax.Chain(inner, [])
        if kind == "@":
            return self._handle()
        if kind == "end":
            return syntax.Marker("end")
        text = word[1:-1].replace(word[0] * 2, word[0])
        return syntax.Constant(String(text) if kind == "string" else text)

    def _path(self) -> list[syntax.Access]:
        path = []
        while self.lexer.kind in ("field", "(", "{", ".("):
            word, kind = self.lexer.word, self.take()
            if kind == "field":
                path.append(syntax.Access(".", [syntax.Constant(word[1:])]))
            elif kind == ".(":
                path.append(syntax.Access(".", [self.expression()]))
                self.expect(")")
            else:
                path.append(syntax.Access(kind, self._arguments(")" if kind == "(" else "}")))
        return path

    def _arguments(self, closer: str) -> list[Expression]:
        arguments: list[Expression] = []
        while not self.accept(closer):
            if arguments:
                self.expect(",")
            argument = syntax.Marker(":") if self.accept(":") else self.expression()
            if self.accept("="):
                self.expression()
                argument = syntax.Unsupported("an argument given as name=value")
            arguments.append(argument)
        return arguments

    def _handle(self) -> Expression:
        self.descend()
        if self.accept("("):
            self._arguments(")")
            if self.lexer.word == " ":  # in brackets, the blank before the body parts nothing
                self.take()
        self.expression()
        self.ascend()
        return syntax.Unsupported("a function handle (@)")

    def _matrix(self, is_cell: bool) -> syntax.Matrix:
        closer = "}" if is_cell else "]"
        read_block = self._blocks.names if is_cell else self._blocks.numbers
        parts: list[syntax.Row | syntax.Block] = []
        while self.lexer.kind != closer:  # at the opening bracket, or at the end of a row
            while block := read_block():
                parts.append(block)
            self.take()
            if (row := self._row(closer)).elements:
                parts.append(row)
        self.take()
        return syntax.Matrix(parts, is_cell)

    def _row(self, closer: str) -> syntax.Row:
        row = syntax.Row([], self.lexer.line)
        self.accept(",")
        while self.lexer.kind not in (";", closer):
            row.elements.append(self.expression())
            if self.lexer.kind not in (";", closer):
                self.expect(",")
        return row

    def _word(self, word: str) -> Expression:
        if "..." in word:
            raise MatlabError("a row is continued.")
        parser = ExpressionParser(Lexer(word, self.lexer.budget, line=0))
        parser.take()
        node = parser.expression()
        parser.expect("eof")
        return node


def _number(word: str) -> Expression:
    try:
        if "_" not in word:  # Python would read 1_000
            return syntax.Constant(scalar(float(word.lower().replace("d", "e"))))
    except ValueError:
        pass
    return syntax.Unsupported(f"the {'complex ' if word[-1] in 'ij' else ''}number {word[:40]}")
