import ast

from tests.support.assumptions import PAGE, SECTIONS, modules, page

# Halves, phases, percent, sixty minutes and the multiples of units are arithmetic.
ARITHMETIC = {0, 1, 2, 3, 4, 60, 100, 1e3, 1e6, 1j, 2j}
# These only keep a division or a logarithm finite.
GUARD_BELOW = 1e-8


def bare_numbers(source):
    """Those in functions, but for the digits that a result is rounded to."""
    functions = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.FunctionDef)]
    nodes = [node for function in functions for node in ast.walk(function)]
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    digits = [
        one for call in calls if ast.unparse(call.func).endswith("round") for one in call.args
    ]
    return [
        (node.lineno, node.value)
        for node in nodes
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float)
        if node.value not in ARITHMETIC and node.value > GUARD_BELOW and node not in digits
    ]


def test_the_page_of_priors_and_thresholds_is_that_of_the_declarations():
    assert PAGE.read_text(encoding="utf-8") == page(), "run `make assumptions`"


def test_no_rule_has_a_bare_threshold():
    assert bare_numbers("def rule(change):\n    return change > 8 * 2") == [(2, 8)]
    # The windings' own numbers are geometry, or checks that refuse a wrong plant file.
    paths = [p for own in SECTIONS.values() for p in modules(*own) if "winding" not in p.name]
    found = {path.name: bare_numbers(path.read_text(encoding="utf-8")) for path in paths}
    assert {name: numbers for name, numbers in found.items() if numbers} == {}
