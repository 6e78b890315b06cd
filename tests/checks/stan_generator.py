"""Writes random Stan programs and processes from the grammar.

Every value stays bounded, so that two evaluations can be compared.
"""

import random
import re

FUNCTIONS = """
real fold(real a, int n) { if (n <= 0) return a; return a > 0.2 ? fold(sin(a), n - 1) : cos(a); }
tuple(real, vector) split(vector v, real by) { if (by > 0) return (v[1], v * by); return (by, reverse(v)); }
real first(vector v, real by) { return split(v, by).1; }
vector second(vector v, real by) { return split(v, by).2; }
real own_lpdf(real y, real mu) { return normal_lupdf(y | mu, 2) + cauchy_lpdf(mu | 0, 3); }
void nudge_lp(real a) { target += -square(a) / 4; }
"""
VARIABLES = "real a = x[1]; real b = 0.5; int n = 2; vector[3] v = x / 2; tuple(real, vector[3]) t = (x[3], -x);"
TOTAL = "a + 2 * b + 0.1 * n + [1, 2, 3] * v + t.1 + [3, 1, 2] * t.2"


def without_tuples(program):
    """The same program for stanli, which has none."""
    for old, new in {
        FUNCTIONS.splitlines()[2]: "",
        "split(v, by).1": "by > 0 ? v[1] : by",
        "split(v, by).2": "by > 0 ? v * by : reverse(v)",
        "tuple(real, vector[3]) t = (x[3], -x);": "real t1 = x[3]; vector[3] t2 = -x;",
        "t = split(w, r);": "t1 = first(w, r); t2 = second(w, r);",
        "(a, b) = (b, r);": "a = b; b = r;",
        "t.1": "t1",
        "t.2": "t2",
    }.items():
        program = program.replace(old, new)
    return program


class Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.counters = []

    def pick(self, depth, leaves, *forms):
        """A form is text in which R, I, V, C and K stand for a real, an int, a vector, a condition and an index."""
        form = self.random.choice(leaves if depth <= 0 or self.random.random() < 0.2 else forms)
        parts = {"R": self.real, "I": self.integer, "V": self.vector, "C": self.condition, "K": self.index}
        return "".join(parts[c](depth - 1) if c in parts else c for c in form)

    def index(self, depth):
        return self.pick(depth, ["1", "2", "3", *self.counters], "(1 + abs(I) % 3)", "(C ? 1 : 3)")

    def integer(self, depth):
        leaves = ["1", "2", "-3", "n", "flag", *self.counters]
        return self.pick(
            depth, leaves, "(I + I)", "(I * I % 7)", "(I / 2)", "(I %/% -3)", "(C)", "(C ? I : I)", "(-(I))"
        )

    def condition(self, depth):
        return self.pick(depth, ["flag", "!flag", "(x[1] > 0)"], "(R < R)", "(I == I)", "(C && C)", "(C || C)", "!(C)")

    def real(self, depth):
        forms = ["(R + R)", "(R - R * R)", "tanh(R)", "(R / (2 + square(R)))", "((C ? I : R) / 2)", "(I * 0.5)", "V[K]"]
        forms += ["dot_product(V, V)", "fold(R, 2)", "first(V, R)", "log_sum_exp(V)", "(-R^2 / 9)", "own_lpdf(R | R)"]
        return self.pick(depth, ["0.3", "a", "b", "x[2]", "t.1", "v[3]"], *forms)

    def vector(self, depth):
        forms = ["(V + V)", "(V .* V / 4)", "(R * V)", "sin(V)", "([R, R, I]')", "V[{K, K, K}]", "(C ? V : V)"]
        return self.pick(depth, ["x", "v", "t.2"], *forms, "second(V, R)", "append_row(V[2:], R)", "cumulative_sum(V)")

    def statement(self, depth):
        kind = self.random.random()
        if depth > 0 and kind < 0.2:
            return f"if ({self.condition(2)}) {self.block(depth - 1)} else {self.block(depth - 1)}"
        if depth > 0 and kind < 0.35:
            last = self.index(1)
            self.counters.append(f"i{depth}")
            leave = self.random.choice(["", "break", "continue"])
            body = f"{{ {f'if ({self.condition(1)}) {leave};' if leave else ''} {self.block(depth - 1)} }}"
            return f"for ({self.counters.pop()} in 1:{last}) {body}"
        forms = [
            "a = sin(R);",
            "b += tanh(R);",
            "v = sin(V);",
            "{ int k = K; v[k] = cos(R); }",
            "n = I % 5;",
            "{ vector[3] w = sin(V); real r = tanh(R); t = split(w, r); }",
        ]
        forms += [
            "{ real r = tanh(R); (a, b) = (b, r); }",
            "target += sin(R);",
            "nudge_lp(tanh(R));",
            "v[2:3] = sin(V[1:2]);",
        ]
        return self.pick(3, ["b -= 0.5;"], *forms)

    def block(self, depth, count=2):
        return "{ " + " ".join(self.statement(depth) for _ in range(count)) + " }"

    def program(self):
        return f"""functions {{ {FUNCTIONS} }}
        transformed data {{ int flag = {self.random.randint(0, 1)}; }}
        parameters {{ vector[3] x; }}
        model {{
          {VARIABLES}
          {self.block(2, 7)}
          target += {TOTAL};
        }}"""

    def model_and_process(self):
        """A model whose log density at x is the `total` of a process that starts at x, after its first step.

        The process has the same statements, shared out among its step, a jump within a loop, and one more jump.
        """
        shared = f"functions {{ {FUNCTIONS} }} transformed data {{ int flag = {self.random.randint(0, 1)}; }}"
        blocks = [re.sub(r"target \+= |nudge_lp", "b += ", self.block(2, 3)) for _ in range(3)]
        model = f"{shared} parameters {{ vector[3] x; }} model {{ {VARIABLES} {' '.join(blocks)} target += {TOTAL}; }}"
        process = f"""{shared}
        state {{ vector[3] x = zeros_vector(3); {VARIABLES} int stage = 1; }}
        step {blocks[0]}
        jumps {{
          if (stage == 6) rate (1000) {{ {blocks[2]} stage = 7; }}
          for (turn in 1:5) rate (1000 * (stage == turn)) {{ if (turn == 3) {blocks[1]} stage += 1; }}
        }}
        generated quantities {{ real total = {TOTAL}; }}"""
        return model, re.sub(r"\bt\b", "pair", process)
