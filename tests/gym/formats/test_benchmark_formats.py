import re

import pytest

import pdp_gym
from pdp_gym import InputError
from tests.helpers import SAMPLES

GENDREAU = "made_up_rapide_1_240_24.txt"
FILES = ["pankratz.txt", "li-lim.txt", GENDREAU, "mitrovic.txt", "sartori.txt"]


def saved(tmp_path, name, change):
    content = change((SAMPLES / name).read_text())
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "ids", "first"),
    [
        ("pankratz.txt", (1, 2), (15, 7, 13, 14, 20, 60, 5, 0, 13, 26.5, 40, 120, 6, 0)),
        ("li-lim.txt", (1, 4), (0, 7, 13, 14, 20, 60, 5, 0, 13, 26.5, 40, 120, 6, 0)),
        (GENDREAU, (1, 2), (1.5, 0, 1.5, 2.25, 10, 50, 5, 0, 3.5, 4, 20, 100, 4, 0)),
        ("mitrovic.txt", (0, 1), (3, 0, 12.5, -4.5, 3, 200, 0, 0, 40, 22, 42, 243, 0, 0)),
    ],
)
def test_the_columns_mean_what_the_format_says(name, ids, first):
    day = pdp_gym.read(SAMPLES / name)
    assert (day.ids, day.requests[0].item()) == (ids, first)


def test_sartoris_matrix_is_driven_in_its_direction():
    assert pdp_gym.simulate(SAMPLES / "sartori.txt").distance == 7 + 11 + 13


def test_a_static_pankratz_file_has_no_call_times(tmp_path):
    file = saved(
        tmp_path, "pankratz.txt", lambda text: text.replace("\t15\n", "\n").replace("\t80\n", "\n")
    )
    assert pdp_gym.read(file).requests["call"].tolist() == [0, 0]


def cells(separator):
    return lambda text: "\n".join(separator.join(line.split()) for line in text.splitlines())


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "a code page": lambda text: ("Übung 3\n" + text).encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "lower case": str.lower,
    "upper case": str.upper,
    "a title": lambda text: "Instances for the spring course\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n \n"),
    "spaces": cells("  "),
    "commas": cells(","),
    "semicolons and decimal commas": lambda text: (
        cells(";")(text).replace(".", ",").replace("\n", ";;\n")
    ),
    "no-break spaces": cells("\u00a0"),
    "a fence of Markdown": lambda text: f"```text\n{text}```\n",
    "whole numbers with a point": lambda text: re.sub(r"(?m)^(\d+)(?=\s)", r"\1.0", text),
    "an old end mark": lambda text: text + "\x1a",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", FILES)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, name, form):
    clean, day = pdp_gym.read(SAMPLES / name), pdp_gym.read(saved(tmp_path, name, FORMS[form]))
    assert (day.ids, day.requests.tolist(), day.fleet) == (
        clean.ids,
        clean.requests.tolist(),
        clean.fleet,
    )


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_off_anywhere_is_refused_or_whole(tmp_path, name):
    whole = pdp_gym.read(SAMPLES / name).requests.tolist()
    for length in range(len((SAMPLES / name).read_text())):
        try:
            day = pdp_gym.read(saved(tmp_path, name, lambda text, n=length: text[:n]))
        except InputError as error:
            assert name in str(error)
        else:
            assert day.requests.tolist() == whole, length


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "pankratz.txt",
            "20\t60",
            "70\t60",
            r"line 12 \(request 1\): the pickup window closes at 60",
        ),
        ("pankratz.txt", "\t9\t80", "\t90\t80", r"line 13 \(request 2\): the load 90 is above"),
        ("pankratz.txt", "26.5", "NaN", "line 8: .*'NaN' is not a finite number"),
        (
            "pankratz.txt",
            "2\t3\t4\t100",
            "2\t3\t7\t100",
            "line 13: request 2 has its delivery at node 7",
        ),
        ("pankratz.txt", "DIMENSION:\t2", "DIMENSION:\t200000", "limit"),
        ("li-lim.txt", "-7", "-6", "line 3: the loads of nodes 1 and 3"),
        ("li-lim.txt", "0\t3\n", "0\t2\n", "line 3: node 1 names 2"),
        ("sartori.txt", "SIZE: 3", "SIZE: 50001", "limit"),
        ("sartori.txt", "9 0 11", "9 0 -11", "from place 1 to place 2"),
    ],
)
def test_a_fault_is_named_by_file_place_and_cause(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        pdp_gym.read(saved(tmp_path, name, lambda text: text.replace(old, new)))


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(500_000_001)
    with pytest.raises(InputError, match="limit of 500 MB"):
        pdp_gym.read(tmp_path / "big.csv")
