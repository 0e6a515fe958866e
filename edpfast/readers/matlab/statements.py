"""Parse a file into functions and statements."""

from __future__ import annotations

import re

from . import syntax
from .budget import Budget, MatlabError
from .expressions import ExpressionParser
from .lexer import Lexer, without_block_comments
from .syntax import Expression, Function, Program, Reference, Statement

_SEPARATORS = (";", ",", "\n")
_ENDS_BODY = ("end", "else", "elseif", "case", "otherwise", "catch", "function", "eof")
# As in `clear all` or `save ./copy.mat`.
_COMMAND_WORDS = re.compile(r"[ \t]++((?:[\w'\"]|-[A-Za-z]|\.\.?/\w)[^\n,;%#]*+)")


def parse(text: str, source: str, budget: Budget) -> Program:
    """The program in a file, or a `MatlabError` that gives the line."""
    lexer = Lexer("", budget)
    try:
        lexer.text = without_block_comments(text)
        return _Parser(lexer).program(source)
    except MatlabError as error:
        error.source, error.line = source, error.line or lexer.line
        raise


class _Parser(ExpressionParser):
    def program(self, source: str) -> Program:
        self.take()
        script = self._body()
        functions = []
        while self.accept("function"):
            functions.append(self._function())
        if self.lexer.kind != "eof":
            if functions:
                raise MatlabError("this stands after the end of its function, or has no opening.")
            raise self.lexer.unexpected()
        main = functions[0] if functions and not script else Function("", [], [], script)
        return Program(source, main, {function.name: function for function in functions})

    def _function(self) -> Function:
        outputs = self._names("]") if self.accept("[") else [self.expect("name")]
        if self.accept("="):
            name = self.expect("name")
        elif len(outputs) == 1:
            name, outputs = outputs[0], []
        else:
            raise self.lexer.unexpected()
        inputs = self._names(")") if self.accept("(") else []
        if self.lexer.kind not in (*_SEPARATORS, "eof", "name"):
            raise self.lexer.unexpected()
        body = self._body()
        self.accept("end")
        self._skip_separators()
        return Function(name, inputs, outputs, body)

    def _names(self, closer: str) -> list[str]:
        names = []
        while not self.accept(closer):
            names.append("~" if self.accept("~") else self.expect("name"))
            self.accept(",")
        return names

    def _skip_separators(self) -> None:
        while self.lexer.kind in _SEPARATORS:
            self.take()

    def _body(self) -> list[Statement]:
        self.descend()
        body = []
        self._skip_separators()
        while self.lexer.kind not in _ENDS_BODY:
            body.append(self._statement())
            self._skip_separators()
        self.ascend()
        return body

    def _statement(self) -> Statement:
        kind, line = self.lexer.kind, self.lexer.line
        if kind in ("break", "continue", "return"):
            return syntax.Jump(self.take(), line)
        if kind in ("global", "persistent"):
            self._command_words()
            return syntax.Assign([], syntax.Unsupported(f"a {kind} variable"), line)
        if kind not in ("if", "switch", "for", "parfor", "while", "try"):
            statement = self._simple(line)
            if self.lexer.kind not in _SEPARATORS + _ENDS_BODY:
                raise self.lexer.unexpected()
            return statement
        self.take()
        compound = self._compound(kind, line)
        if not self.accept("end"):
            raise MatlabError(f"this '{kind}' has no 'end'.", line)
        return compound

    def _compound(self, kind: str, line: int) -> Statement:
        if kind == "if":
            first = self.expression(), self._body()
            return syntax.If([first, *self._branches("elseif", "else")], line)
        if kind == "switch":
            subject = self.expression()
            self._skip_separators()
            return syntax.Switch(subject, self._branches("case", "otherwise"), line)
        if kind == "while":
            return syntax.While(self.expression(), self._body(), line)
        if kind == "try":
            body = self._body()
            if self.accept("catch"):
                self._body()
            return syntax.Try(body, line)
        enclosed = self.accept("(")
        name, _, over = self.expect("name"), self.expect("="), self.expression()
        if enclosed:
            self.expect(")")
        return syntax.For(name, over, self._body(), line)

    def _branches(self, each: str, last: str) -> list[tuple[Expression | None, list[Statement]]]:
        branches: list[tuple[Expression | None, list[Statement]]] = []
        while self.accept(each):
            branches.append((self.expression(), self._body()))
        if self.accept(last):
            branches.append((None, self._body()))
        return branches

    def _simple(self, line: int) -> syntax.Assign:
        if self.lexer.kind == "name" and _COMMAND_WORDS.match(self.lexer.text, self.lexer.position):
            name = self.lexer.word
            return syntax.Assign(
                [], Reference(name, [syntax.Access("(", self._command_words())], line), line
            )
        left = self.expression()
        if self.lexer.kind in ("+=", "-=", "*=", "/=") and isinstance(left, Reference):
            operator = self.take()[0]
            return syntax.Assign([left], syntax.Chain(left, [(operator, self.expression())]), line)
        if not self.accept("="):
            return syntax.Assign([], left, line)
        return syntax.Assign(_targets(left, line), self.expression(), line)

    def _command_words(self) -> list[Expression]:
        match = _COMMAND_WORDS.match(self.lexer.text, self.lexer.position)
        if match:
            self.lexer.skip_to(match.end())
        self.take()
        return [syntax.Constant(word.strip("'\"")) for word in match[1].split()] if match else []


def _targets(left: Expression, line: int) -> list[Reference | None]:
    nodes = [left]
    if isinstance(left, syntax.Matrix) and not left.is_cell and len(left.parts) == 1:
        nodes = left.parts[0].elements if isinstance(left.parts[0], syntax.Row) else nodes
    for node in nodes:
        if not (
            isinstance(node, Reference) or (isinstance(node, syntax.Marker) and node.text == "~")
        ):
            raise MatlabError("the left side of '=' must be a variable.", line)
    return [node if isinstance(node, Reference) else None for node in nodes]
