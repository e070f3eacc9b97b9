"""Formulas as text in the style of the language, as LaTeX and as MathML."""

from __future__ import annotations

import html
import re
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.mathml import MathMLPresentationPrinter
from sympy.printing.str import StrPrinter

from leakwise.engine.derivatives.symbolic.notation import TRUE, Expr, Member, Test, rows_of

_LATEX_SIGNS = {"->": r"\to", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "~=": r"\approx"}
_LATEX_SIGNS |= {"and": r"\land", "or": r"\lor", "sum": r"\sum", "product": r"\prod"}
_SIGNS = {
    "->": "→",
    "<=": "≤",
    ">=": "≥",
    "==": "=",
    "!=": "≠",
    "~=": "≈",
    "sum": "∑",
    "product": "∏",
}
_LATEX_TEXT = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_SHORT_NAME = re.compile(r"([A-Za-z])(?:_([A-Za-z0-9]{1,4}))?")


def text(expr: Expr) -> str:
    printed: str = _Text().doprint(expr)
    return printed[1:-1] if expr.func.__name__ == "Cases" else printed


def latex(expr: Expr) -> str:
    return _Latex({"ln_notation": True, "mul_symbol": "dot"}).doprint(expr)  # type: ignore[no-any-return]


def mathml(expr: Expr) -> str:
    """The content of a `<math>` element, with all names escaped."""
    printer = _MathML({"ln_notation": True, "mul_symbol": "dot"})
    return printer._print(expr).toxml()  # type: ignore[no-any-return]


def _decimal(number: Expr) -> str:
    return f"{float(number):.6g}"


def _loops(expr: Expr) -> list[tuple[Expr, Expr]]:
    return list(zip(expr.args[3::2], expr.args[4::2], strict=True))


def _needs_brackets(whole: Expr, part: Expr) -> bool:
    if not isinstance(part, Test):
        return False
    outer, inner = whole.args[0].name, part.args[0].name
    return outer not in ("and", "or") or (inner in ("and", "or") and inner != outer)


class _Text(StrPrinter):  # type: ignore[misc]
    printmethod = None

    def _print_Float(self, expr: Expr) -> str:
        return _decimal(expr)

    def _print_Member(self, expr: Expr) -> str:
        return expr.name if re.fullmatch(r"[\w.-]+", expr.name) else f'"{expr.name}"'

    def _print_Indexed(self, expr: Expr) -> str:
        return f"{expr.base.name}[{', '.join(map(self._print, expr.indices))}]"

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        return str(super()._print_Pow(expr, rational)).replace("**", "^")

    def _print_log(self, expr: Expr) -> str:
        return f"ln({self._print(expr.args[0])})"

    def _print_Test(self, expr: Expr) -> str:
        left, right = (
            f"({self._print(x)})" if _needs_brackets(expr, x) else self._print(x)
            for x in expr.args[1:]
        )
        return f"{left} {expr.args[0].name} {right}"

    def _print_Cases(self, expr: Expr) -> str:
        rows = (f"if {self._print(c)} then {self._print(v)} else " for c, v in rows_of(expr.args))
        return f"({''.join(rows)}{self._print(expr.args[-1])})"

    def _print_Over(self, expr: Expr) -> str:
        kind, body, where = expr.args[:3]
        loops = ", ".join(f"{index.name} in {members.name}" for index, members in _loops(expr))
        passing = "" if where == TRUE else f" where {self._print(where)}"
        return f"{kind.name}({self._print(body)} for {loops}{passing})"

    def _print_Partial(self, expr: Expr) -> str:
        return f"d({self._print(expr.args[0])})/d({self._print(expr.args[1])})"


class _Latex(LatexPrinter):  # type: ignore[misc]
    printmethod = None

    def _print(self, expr: Expr, **options: Any) -> str:
        own = getattr(self, f"_own_{type(expr).__name__}", None)
        if own is None:
            return super()._print(expr, **options)  # type: ignore[no-any-return]
        return rf"\left({own(expr)}\right)^{{{options['exp']}}}" if "exp" in options else own(expr)

    def _print_Float(self, expr: Expr) -> str:
        digits, _, power = _decimal(expr).partition("e")
        return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        if not isinstance(expr, Member) and (short := _SHORT_NAME.fullmatch(expr.name)):
            return rf"{short[1]}_{{\mathrm{{{short[2]}}}}}" if short[2] else short[1]
        escaped = re.sub(r"[\\^~_#$%&{}]", lambda m: _LATEX_TEXT.get(m[0], rf"\{m[0]}"), expr.name)
        return rf"\text{{{escaped}}}"

    def _hprint_Function(self, name: str) -> str:
        return r"\operatorname{" + name.replace("_", r"\_") + "}"

    def _own_Indexed(self, expr: Expr) -> str:
        return f"{{{self._print(expr.base.label)}}}_{{{','.join(map(self._print, expr.indices))}}}"

    def _own_Test(self, expr: Expr) -> str:
        left, right = (
            rf"\left({self._print(x)}\right)" if _needs_brackets(expr, x) else self._print(x)
            for x in expr.args[1:]
        )
        return f"{left} {_LATEX_SIGNS.get(expr.args[0].name, expr.args[0].name)} {right}"

    def _own_Cases(self, expr: Expr) -> str:
        rows = [rf"{self._print(v)} & \text{{if }} {self._print(c)}" for c, v in rows_of(expr.args)]
        rows.append(rf"{self._print(expr.args[-1])} & \text{{otherwise}}")
        return r"\left\{\begin{array}{ll} " + r" \\ ".join(rows) + r" \end{array}\right\}"

    def _own_Over(self, expr: Expr) -> str:
        kind, body, where = expr.args[:3]
        under = [rf"{self._print(i)} \in {self._print(members)}" for i, members in _loops(expr)]
        under += [] if where == TRUE else [self._print(where)]
        sign = _LATEX_SIGNS.get(kind.name, rf"\operatorname*{{{kind.name}}}")
        inner = rf"\left({self._print(body)}\right)" if body.is_Add else self._print(body)
        limits = r",\ ".join(under)
        return rf"\left[{sign}_{{{limits}}} {inner}\right]"

    def _own_Partial(self, expr: Expr) -> str:
        of, by = expr.args
        top = rf"\left({self._print(of)}\right)" if of.is_Add or of.is_Mul else self._print(of)
        return rf"\frac{{\partial {top}}}{{\partial {self._print(by)}}}"


class _MathML(MathMLPresentationPrinter):  # type: ignore[misc]
    printmethod = None

    def _tag(self, name: str, *children: Any) -> Any:
        element = self.dom.createElement(name)
        for child in children:
            # sympy's text nodes are written out as they stand.
            is_text = isinstance(child, str)
            element.appendChild(self.dom.createTextNode(html.escape(child)) if is_text else child)
        return element

    def _bracketed(self, inner: Any, pair: str = "()") -> Any:
        return self._tag("mrow", self._tag("mo", pair[0]), inner, self._tag("mo", pair[1]))

    def _listed(self, parts: list[Any]) -> Any:
        return self._tag("mrow", *[x for part in parts for x in (part, self._tag("mo", ","))][:-1])

    def _print_Float(self, expr: Expr) -> Any:
        digits, _, power = _decimal(expr).partition("e")
        if not power:
            return self._tag("mn", digits)
        ten = self._tag("msup", self._tag("mn", "10"), self._tag("mn", str(int(power))))
        return self._tag("mrow", self._tag("mn", digits), self._tag("mo", "×"), ten)

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> Any:
        short = None if isinstance(expr, Member) else _SHORT_NAME.fullmatch(expr.name)
        if short and short[2]:
            return self._tag("msub", self._tag("mi", short[1]), self._tag("mtext", short[2]))
        return self._tag("mi", expr.name)

    def _print_Indexed(self, expr: Expr) -> Any:
        indices = self._listed([*map(self._print, expr.indices)])
        return self._tag("msub", self._print(expr.base.label), indices)

    def _print_Function(self, expr: Expr) -> Any:
        name = "ln" if expr.func is sp.log else expr.func.__name__
        arguments = self._bracketed(self._listed([*map(self._print, expr.args)]))
        return self._tag("mrow", self._tag("mi", name), arguments)

    def _print_Test(self, expr: Expr) -> Any:
        left, right = (
            self._bracketed(self._print(x)) if _needs_brackets(expr, x) else self._print(x)
            for x in expr.args[1:]
        )
        sign = self._tag("mo", _SIGNS.get(expr.args[0].name, expr.args[0].name))
        return self._tag("mrow", left, sign, right)

    def _print_Cases(self, expr: Expr) -> Any:
        rows = [
            (value, [self._tag("mtext", "if\N{NO-BREAK SPACE}"), self._print(condition)])
            for condition, value in rows_of(expr.args)
        ]
        rows.append((expr.args[-1], [self._tag("mtext", "otherwise")]))
        lines = (
            self._tag("mtr", self._tag("mtd", self._print(value)), self._tag("mtd", *when))
            for value, when in rows
        )
        return self._bracketed(self._tag("mtable", *lines), "{}")

    def _print_Over(self, expr: Expr) -> Any:
        kind, body, where = expr.args[:3]
        under = [
            self._tag("mrow", self._print(index), self._tag("mo", "∈"), self._print(members))
            for index, members in _loops(expr)
        ]
        under += [] if where == TRUE else [self._print(where)]
        sign = self._tag("mo", _SIGNS.get(kind.name, kind.name))
        inner = self._bracketed(self._print(body)) if body.is_Add else self._print(body)
        whole = self._tag("mrow", self._tag("munder", sign, self._listed(under)), inner)
        return self._bracketed(whole, "[]")

    def _print_Partial(self, expr: Expr) -> Any:
        sides = (
            self._bracketed(self._print(x)) if x.is_Add or x.is_Mul else self._print(x)
            for x in expr.args
        )
        return self._tag("mfrac", *(self._tag("mrow", self._tag("mo", "∂"), x) for x in sides))
