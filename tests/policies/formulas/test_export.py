import json
import math
import re
import runpy
import shutil
import subprocess

import pytest

import pdp_policies
from pdp_policies import InputError, Part, Portfolio, export_formulas, formula
from pdp_policies.formulas.inputs import INPUTS
from tests.helpers import command, python
from tests.policies.formulas.recording import EVERYTHING, USUAL, played


@pytest.fixture(scope="module")
def recorded():
    code = "from tests.policies.formulas.recording import print_decisions; print_decisions()"
    return json.loads(python(code, NUMBA_DISABLE_JIT="1"))


def test_plain_python_plays_as_the_compiled_code_does_and_sets_every_input(recorded):
    assert [one["cost"] for one in recorded] == pytest.approx(
        [played(USUAL).cost, played(EVERYTHING).cost]
    )
    for cases in recorded[1]["cases"].values():
        values = [value for sites, _ in cases for site in sites for value in site.values()]
        assert values and all(map(math.isfinite, values))


def in_python(file, calls):
    own = runpy.run_path(str(file))
    return [
        own["best_site"](scores) if role == "standby" else scores[0]
        for role, sites in calls
        for scores in [[own[role](**site) for site in sites]]
    ]


def in_javascript(file, calls):
    code = f"""
        const policy = require({json.dumps(str(file))});
        for (const [role, sites] of {json.dumps(calls)}) {{
            const scores = sites.map(policy[role]);
            console.log(String(role === "standby" ? policy.best_site(scores) : scores[0]));
        }}"""
    return numbers_from(["node"], code)


def in_java(file, calls):
    """A line has a role, and then each site's inputs in the order of the function's parameters."""
    file.with_name("Main.java").write_text("""
        import java.util.*;
        public class Main { public static void main(String[] none) throws Exception {
            for (Scanner in = new Scanner(System.in); in.hasNextLine();) {
                String[] line = in.nextLine().split(";");
                double[] scores = new double[line.length - 1];
                for (var method : Policy.class.getMethods())
                    for (int i = 1; i < line.length && method.getName().equals(line[0]); i++)
                        scores[i - 1] = (Double) method.invoke(null,
                            Arrays.stream(line[i].split(" ")).map(Double::valueOf).toArray());
                boolean picks = line[0].equals("standby");
                System.out.println(picks ? Policy.best_site(scores) : scores[0]);
            }
        }}""")
    subprocess.run(["javac", "-encoding", "ascii", "Main.java", file], cwd=file.parent, check=True)
    lines = [
        [role, *(" ".join(map(json.dumps, s.values())) for s in sites)] for role, sites in calls
    ]
    return numbers_from(["java", "-cp", file.parent, "Main"], "\n".join(map(";".join, lines)))


def numbers_from(arguments, text):
    done = subprocess.run(arguments, input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return list(map(float, done.stdout.split()))


@pytest.mark.parametrize("which", [0, 1], ids=["usual", "every input"])
@pytest.mark.parametrize(
    ("suffix", "program", "answers"),
    [(".py", None, in_python), (".js", "node", in_javascript), (".java", "javac", in_java)],
)
def test_an_exported_file_gives_our_answers(recorded, tmp_path, which, suffix, program, answers):
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not on the PATH")
    policy = formula(**(USUAL, EVERYTHING)[which])
    file = export_formulas(policy, tmp_path / f"policy{suffix}")
    text, calls, wanted = file.read_text("ascii"), [], []
    assert len(text.splitlines()) <= 150 and not re.search(r"\b(import|require)\b", text)
    for role, cases in recorded[which]["cases"].items():
        used = [name for name in INPUTS[role] if name in policy.formulas[role].inputs]
        assert all(INPUTS[role][name].meaning in text for name in used)
        assert len({answer for _, answer in cases}) > 2 - which
        no_numbers = [dict.fromkeys(used, math.nan) | {"slack": 5.0}]
        for sites, answer in [*cases, (no_numbers, math.inf if role == "holding" else 0)]:
            calls.append((role, [{name: site[name] for name in used} for site in sites]))
            wanted.append(answer)
    assert answers(file, calls) == wanted


def test_the_command_writes_built_in_rules_as_formulas_and_says_what_it_leaves_out(tmp_path):
    done = command("pdp-gym", "export", "thrifty", "--out", tmp_path / "thrifty.py")
    assert "holding rule is no formula" in done.stderr
    own = runpy.run_path(str(tmp_path / "thrifty.py"))
    assert own["waiting"](slack=9, time_to_spare=4) == 4
    assert "standby" in own and "assignment" in own and "holding" not in own


def test_what_cannot_be_exported_is_refused(tmp_path):
    two = Portfolio({"one": formula("slack"), "other": formula("0")})
    with pytest.raises(InputError, match="Pick one with --member: one, other"):
        export_formulas(two, tmp_path / "p.js")
    with pytest.raises(InputError, match="Did you mean 'other'"):
        export_formulas(two, tmp_path / "p.js", "othr")
    with pytest.raises(InputError, match=r"ends in \.py, \.js, \.java"):
        export_formulas(two, tmp_path / "p.c", "one")
    with pytest.raises(InputError, match="has no formula"):
        export_formulas(pdp_policies.Policy(Part("dynamic")), tmp_path / "p.js")
    assert not list(tmp_path.iterdir())
    assert "0.0;" in export_formulas(two, tmp_path / "p.js", "other").read_text()
