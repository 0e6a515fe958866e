"""Inlining the formulas that kernels share into their callers.

Numba's own inliner runs its whole front end at every call, and then copies the result twice.
"""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any

from numba.core import compiler, compiler_machinery, ir, ir_utils

from .scalars import replace_builtins


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class InlineFormulas(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """A call that is not plain and positional is left to Numba's inliner."""

    _name = "edpfast_inline_formulas"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        _inline_calls(state.func_ir)
        return True


@functools.cache
def _body(function: Callable[..., Any]) -> Any:
    body = compiler.run_frontend(function)
    _inline_calls(body)
    return body


def _inline_calls(caller: Any) -> None:
    replace_builtins(caller.blocks)
    pending, inlined = list(caller.blocks.values()), False
    while pending:
        block = pending.pop()
        for at, statement in enumerate(block.body):
            if formula := _formula_called(caller, statement):
                pending.append(_inline_call(caller.blocks, block, at, _body(formula)))
                inlined = True
                break
    if inlined:
        caller.blocks = ir_utils.simplify_CFG(caller.blocks)
        caller._definitions = ir_utils.build_definitions(caller.blocks)
        caller._reset_analysis_variables()


def _formula_called(caller: Any, statement: Any) -> Any:
    call = statement.value if isinstance(statement, ir.Assign) else None
    if not (isinstance(call, ir.Expr) and call.op == "call") or call.kws or call.vararg:
        return None
    callee = _global_value(caller, call.func)
    if getattr(callee, "targetoptions", {}).get("inline") != "always":
        return None
    return callee.py_func if callee.py_func.__code__.co_argcount == len(call.args) else None


def _global_value(caller: Any, variable: Any) -> Any:
    source = ir_utils.guard(ir_utils.get_definition, caller, variable)
    if isinstance(source, ir.Expr) and source.op == "getattr":
        owner = _global_value(caller, source.value)
        return getattr(owner, source.attr, None) if inspect.ismodule(owner) else None
    return source.value if isinstance(source, ir.Global) else None


def _inline_call(blocks: dict[int, Any], block: Any, at: int, callee: Any) -> Any:
    """Replace the call that is statement `at`. Returns the block of what followed it."""
    call, scope, first = block.body[at], block.scope, max(blocks) + 1
    labels = {old: first + k for k, old in enumerate(sorted(callee.blocks))}
    after = first + len(labels)
    rest = blocks[after] = ir.Block(scope, block.loc)
    rest.body, block.body = block.body[at + 1 :], [*block.body[:at], ir.Jump(first, call.loc)]
    # A parameter that the formula never assigns to needs no variable of its own.
    names = {
        name: argument
        for name, argument in zip(callee.arg_names, call.value.args, strict=True)
        if len(callee._definitions[name]) == 1
    }

    def renamed(node: Any) -> Any:
        if isinstance(node, ir.Var):
            if node.name not in names:
                names[node.name] = scope.define(f"{node.name}_at{first}", node.loc)
            return names[node.name]
        if isinstance(node, ir.Arg):
            return call.value.args[node.index]
        if isinstance(node, ir.Expr):
            return ir.Expr(node.op, node.loc, **{k: renamed(v) for k, v in node._kws.items()})
        if isinstance(node, ir.Stmt):
            clone = copy.copy(node)
            vars(clone).update({k: renamed(v) for k, v in vars(node).items()})
            return clone
        return type(node)(map(renamed, node)) if type(node) in (list, tuple) else node

    for old, label in labels.items():
        blocks[label] = ir.Block(scope, callee.blocks[old].loc)
        *body, last = map(renamed, callee.blocks[old].body)
        body = [s for s in body if not (isinstance(s, ir.Assign) and s.value is s.target)]
        if isinstance(last, ir.Return):
            body.append(ir.Assign(last.value, call.target, last.loc))
            last = ir.Jump(after, last.loc)
        elif isinstance(last, ir.Jump):
            last.target = labels[last.target]
        elif isinstance(last, ir.Branch):
            last.truebr, last.falsebr = labels[last.truebr], labels[last.falsebr]
        blocks[label].body = [*body, last]
    return rest
