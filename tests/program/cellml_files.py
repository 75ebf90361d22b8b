"""Writes CellML from equations in Python's syntax, with d(x) for dx/dt."""

import ast

OPERATORS = {ast.Add: "plus", ast.Sub: "minus", ast.USub: "minus", ast.Mult: "times", ast.Div: "divide",
             ast.Pow: "power", ast.Lt: "lt", ast.LtE: "leq", ast.Gt: "gt", ast.GtE: "geq", ast.Eq: "eq",
             ast.NotEq: "neq", ast.And: "and", ast.Or: "or", ast.Not: "not"}
UNITS = {"ms": '<unit units="second" prefix="milli"/>', "mV": '<unit units="volt" prefix="-3"/>',
         "minute": '<unit units="second" multiplier="60"/>',
         "mM": '<unit units="mole" prefix="milli"/><unit units="litre" exponent="-1"/>',
         "uA_per_cm2": '<unit units="ampere" prefix="micro"/><unit units="metre" prefix="centi" exponent="-2"/>',
         "uF_per_cm2": '<unit units="farad" prefix="micro"/><unit units="metre" prefix="centi" exponent="-2"/>',
         "A_per_m2": '<unit units="ampere"/><unit units="metre" exponent="-2"/>',
         "pA": '<unit units="ampere" prefix="pico"/>', "pF": '<unit units="farad" prefix="pico"/>'}
ALL_UNITS = "".join(f'<units name="{name}">{parts}</units>\n' for name, parts in UNITS.items())


def apply(operator, *operands):
    return f"<apply><{operator}/>{''.join(operands)}</apply>"


def mathml(node):
    if isinstance(node, ast.Name):
        return f"<{node.id}/>" if node.id in ("pi", "exponentiale") else f"<ci>{node.id}</ci>"
    if isinstance(node, ast.Constant):
        mantissa, _, exponent = repr(node.value).partition("e")
        return f'<cn type="e-notation">{mantissa}<sep/>{exponent}</cn>' if exponent else f"<cn>{mantissa}</cn>"
    if isinstance(node, ast.IfExp):
        return (f"<piecewise><piece>{mathml(node.body)}{mathml(node.test)}</piece>"
                f"<otherwise>{mathml(node.orelse)}</otherwise></piecewise>")
    if isinstance(node, ast.Call):
        qualifiers = ["<bvar><ci>t</ci></bvar>"] * (node.func.id == "d")
        qualifiers += [f"<{word.arg}>{mathml(word.value)}</{word.arg}>" for word in node.keywords]
        return apply("diff" if node.func.id == "d" else node.func.id, *qualifiers, *map(mathml, node.args))
    if isinstance(node, ast.Compare):
        return apply(OPERATORS[type(node.ops[0])], *map(mathml, [node.left, *node.comparators]))
    return apply(OPERATORS[type(node.op)],
                 *(mathml(child) for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)))


def component(name, variables, equations=""):
    """`variables` are "NAME [UNITS] [=INITIAL] [#ID]" between commas; those that are left out have no units."""
    sides = [[ast.parse(side.strip(), mode="eval").body for side in line.split(" = ")]
             for line in equations.strip().splitlines()]
    declared = {}
    for words in (variable.split() for variable in variables.split(",")):
        keys = {"=": "initial_value", "#": "id"}
        declared[words[0]] = {keys.get(word[0], "units"): word.lstrip("=#") for word in words[1:]}
    for left, _ in sides:
        if isinstance(left, ast.Name):
            declared.setdefault(left.id, {})
    lines = [f'<variable name="{key}"' + "".join(f' {a}="{b}"' for a, b in {"units": "dimensionless", **value}.items())
             + "/>" for key, value in declared.items()]
    return "\n".join([f'<component name="{name}">', *lines, '<math xmlns="http://www.w3.org/1998/Math/MathML">',
                      *(apply("eq", *map(mathml, pair)) for pair in sides), "</math></component>\n"])


def connection(version, first, second, names):
    ends = f'component_1="{first}" component_2="{second}"'
    pairs = "".join(f'<map_variables variable_1="{name}" variable_2="{name}"/>' for name in names.split())
    return (f"<connection {ends}>" if version == "2.0" else f"<connection><map_components {ends}/>") + \
        pairs + "</connection>\n"


def model(version, *parts, units=ALL_UNITS):
    return (f'<?xml version="1.0"?>\n<model name="m" xmlns="http://www.cellml.org/cellml/{version}#" '
            f'xmlns:xlink="http://www.w3.org/1999/xlink">\n{units}{"".join(parts)}</model>\n')


def one_component(variables, equations, version="2.0"):
    return model(version, component("c", "t ms, V mV =-80, " + variables, equations))


SODIUM_GATES = """
    d(m) = 0.32 * (V + 47.13) / (1 - exp(-0.1 * (V + 47.13))) * (1 - m) - 0.08 * exp(-V / 11) * m
    beta_h = 3.56 * exp(0.079 * V) + 310000 * exp(0.35 * V) if V < -40 else 1 / (0.13 + 0.13 * exp((V + 10.66) / -11.1))
    d(h) = (0.135 * exp((80 + V) / -6.8) if V < -40 else 0) * (1 - h) - beta_h * h
    a = (-127140 * exp(0.2444 * V) - 3.474e-5 * exp(-0.04391 * V)) * (V + 37.78) / (1 + exp(0.311 * (V + 79.23)))
    b = 0.1212 * exp(-0.01052 * V) / (1 + exp(-0.1378 * (V + 40.14)))
    d(j) = a * (1 - j) - b * j if V < -40 else -0.3 * exp(-2.535e-7 * V) / (1 + exp(-0.1 * (V + 32))) * j
"""
OTHER_CHANNELS = """
    RTF = 8314 * 310 / 96484.6
    alpha_d = 0.095 * exp(-0.01 * (V - 5)) / (1 + exp(-0.072 * (V - 5)))
    d(dd) = alpha_d * (1 - dd) - 0.07 * exp(-0.017 * (V + 44)) / (1 + exp(0.05 * (V + 44))) * dd
    alpha_f = 0.012 * exp(-0.008 * (V + 28)) / (1 + exp(0.15 * (V + 28)))
    d(f) = alpha_f * (1 - f) - 0.0065 * exp(-0.02 * (V + 30)) / (1 + exp(-0.2 * (V + 30))) * f
    alpha_X = 0.0005 * exp(0.083 * (V + 50)) / (1 + exp(0.057 * (V + 50)))
    d(X) = alpha_X * (1 - X) - 0.0013 * exp(-0.06 * (V + 20)) / (1 + exp(-0.04 * (V + 20))) * X
    i_si = 0.09 * dd * f * (V - 7.7 + 13.0287 * ln(Ca))
    d(Ca) = -1e-4 * i_si + 0.07 * (1e-4 - Ca)
    Xi = 2.837 * (exp(0.04 * (V + 77)) - 1) / ((V + 77) * exp(0.04 * (V + 35))) if V > -100 else 1
    g_K_now = g_K * root(K_o / 5.4)
    i_K = g_K_now * X * Xi * (V - RTF * ln((K_o + 0.01833 * 140) / (145 + 0.01833 * 18)))
    u = V - RTF * ln(K_o / 145)
    a1 = 1.02 / (1 + exp(0.2385 * (u - 59.215)))
    b1 = (0.49124 * exp(0.08032 * (u + 5.476)) + exp(0.06175 * (u - 594.31))) / (1 + exp(-0.5143 * (u + 4.753)))
    i_K1 = (0.6047 * root(K_o / 5.4) * a1 / (a1 + b1) + 0.0183 / (1 + exp((7.488 - V) / 5.98))) * u
    i_rest = area * (i_si + i_K + i_K1 + 0.03921 * (V + 59.87))
"""


def luo_rudy(version):
    """The cell that is built in, by file name.

    1.0 is per area, and annotated. 2.0 is per cell, with its membrane in seconds and volts, and says nothing of
    its variables. 1.1 imports its sodium channel, which imports its units and encapsulates its gates.
    """
    current, area = ("pA", 150) if version == "2.0" else ("uA_per_cm2", 1)
    gates = "m =0.00187018, h =0.9804713, j =0.98767124"
    sodium = [component("sodium", f"t ms, V mV, m, h, j, g_Na =23, i_Na {current}",
                        f"i_Na = {area} * g_Na * m**3 * h * j * (V - 8314 * 310 / 96484.6 * ln(140 / 18))"),
              component("gates", f"t ms, V mV, {gates}", SODIUM_GATES),
              connection(version, "sodium", "gates", "t V m h j")]
    others = component("others", f"t ms, V mV, dd =0.00316354, f =0.99427859, X =0.16647703, Ca mM =0.0002, "
                                 f"g_K =0.282, K_o mM =5.4, area ={area}, i_rest {current}", OTHER_CHANNELS)
    pulse = "i_app = strength if t - floor(t / 500) * 500 < 1 else 0"
    if version == "2.0":
        membrane = component("membrane", "t second, V volt =-0.083853, C farad =1.5e-10, i_Na ampere, i_rest ampere, "
                                         "strength ampere =1e-8, i_app ampere",
                             f"{pulse}\nd(V) = (i_app - i_Na - i_rest) / C")
    else:
        membrane = component("membrane", "t ms, V mV =-83.853 #volts, C uF_per_cm2 =1, i_Na uA_per_cm2, "
                                         "i_rest uA_per_cm2, strength =60, i_app uA_per_cm2 #membrane_stimulus_current",
                             f"{pulse}\nd(V) = (i_app - i_Na - i_rest) / C")
    rest = [membrane, others, connection(version, "membrane", "sodium", "t V i_Na"),
            connection(version, "membrane", "others", "t V i_rest")]
    if version != "1.1":
        return {"lr.cellml": model(version, *rest, *sodium)}
    units = "".join(f'<units name="{name}" units_ref="{name}"/>' for name in UNITS)
    nesting = ('<group><relationship_ref relationship="encapsulation"/><component_ref component="sodium">'
               '<component_ref component="gates"/></component_ref></group>\n')
    return {"lr.cellml": model(version, '<import xlink:href="some%20parts/sodium.cellml">'
                                        '<component name="sodium" component_ref="sodium"/></import>\n', *rest),
            "some parts/sodium.cellml": model(version, *sodium, nesting, component("unused", "x", "x = y"),
                                              units=f'<import xlink:href="../units.xml">{units}</import>\n'),
            "units.xml": model(version)}


def write_luo_rudy(program, version):
    """Returns the entry that selects it."""
    for name, text in luo_rudy(version).items():
        program.write(name, text)
    return "Tissue/Ionic model=lr.cellml"
