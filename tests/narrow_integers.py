"""Runs the package as under NumPy 1.26 on Windows, where the default integer has 32 bits.

No patch of NumPy reaches its methods and operators, so the package's own source is rewritten as it
is imported: every call and every arithmetic operation goes through a function here. That narrows a
64-bit result unless something asked for 64 bits.
"""

import ast
import builtins
import operator
import sys
from importlib.machinery import SourceFileLoader

import numpy as np

# These give intp or int64 on every platform.
WIDE = {
    *"argsort argmax argmin argpartition argwhere bincount count_nonzero digitize".split(),
    *"flatnonzero integers lexsort nonzero ravel_multi_index searchsorted unique".split(),
    *"unravel_index multinomial multivariate_hypergeometric hypergeometric binomial".split(),
    *"choice permutation to_numpy view".split(),
}
OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Pow: "pow", ast.LShift: "lshift"}
NUMPYS = (np.ndarray, np.generic)


def _is_wide(given):
    if isinstance(given, list | tuple):
        return any(map(_is_wide, given))
    if isinstance(given, NUMPYS):
        return given.dtype in (np.int64, np.uint64, np.uint32, object)
    if isinstance(given, np.dtype):
        return given == np.int64
    return given is np.int64 or given is np.intp or (isinstance(given, str) and given == "int64")


def _narrow(result, sources, wraps):
    """A result that `wraps` was computed in 32 bits. Any other is as wide as its values need."""
    if result.dtype != np.int64 or _is_wide(sources):
        return result
    short = result.astype(np.int32)
    return short if wraps or np.all(short == result) else result


def _call(function, /, *arguments, **keywords):
    result = function(*arguments, **keywords)
    if not isinstance(result, NUMPYS):
        return result
    owner, name = getattr(function, "__self__", None), getattr(function, "__name__", "")
    of_numpy = isinstance(owner, np.ndarray | np.generic | np.ufunc) or (
        isinstance(function, np.ufunc)
        or str(getattr(function, "__module__", "")).startswith("numpy")
    )
    if not of_numpy or name in WIDE or function in (np.int64, np.intp):
        return result
    given = [*arguments, *keywords.values()]
    if any(each is int for each in given):
        return _narrow(result, [], wraps=True)
    return _narrow(result, [owner, *given], wraps=name in ("sum", "cumsum", "prod", "cumprod"))


def _operate(name, left, right):
    result = getattr(operator, name)(left, right)
    if not isinstance(result, NUMPYS):
        return result
    # NumPy 1 widens a scalar beside a Python integer to the default type, which here is narrow too.
    scalars = {type(left), type(right)} == {np.int32, int} and name != "pow"
    return _narrow(result, [left, right], wraps=scalars and np.__version__ < "2")


HOOKS = {"__narrow_call__": _call, "__narrow_operate__": _operate}


class _Rewriter(ast.NodeTransformer):
    def visit_Call(self, node):
        self.generic_visit(node)
        if isinstance(node.func, ast.Name):  # no NumPy name is imported bare; super() must stay
            return node
        return self._through("__narrow_call__", node, [node.func, *node.args], node.keywords)

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if type(node.op) not in OPERATORS:
            return node
        name = ast.Constant(OPERATORS[type(node.op)])
        return self._through("__narrow_operate__", node, [name, node.left, node.right], [])

    def _through(self, function, node, arguments, keywords):
        call = ast.Call(ast.Name(function, ast.Load()), arguments, keywords)
        return ast.fix_missing_locations(ast.copy_location(call, node))


def rewritten(source, path):
    return compile(_Rewriter().visit(ast.parse(source)), path, "exec", dont_inherit=True)


def install():
    """Call it in a process of its own, before the package is imported."""
    assert "ranktables" not in sys.modules
    vars(builtins).update(HOOKS)
    usual = SourceFileLoader.get_code

    def get_code(loader, name):
        if name.partition(".")[0] != "ranktables":
            return usual(loader, name)
        return rewritten(loader.get_data(loader.path), loader.path)

    SourceFileLoader.get_code = get_code
