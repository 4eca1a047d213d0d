"""Label files, as editors save them."""

import pytest
from dumped import lines, message

LABELS = ["tench, Tinca tinca", "crème brûlée", "猫", "\U0001f415"]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        *[
            (name, "\ufeff")
            for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
        ],
        *[(name, "") for name in ("utf-8", "utf-16-le", "utf-16-be")],
    ],
)
def test_encodings_and_line_ends_make_no_difference(tmp_path, encoding, mark, ending):
    for last in ("", ending, f" {ending}\t{ending}{ending}"):
        (tmp_path / "a").write_bytes((mark + ending.join(LABELS) + last).encode(encoding))
        assert lines("labels", 4, tmp_path / "a") == [[label] for label in LABELS]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "0 labels, but the model has 2 classes"),
        (b"a,b\n", "1 label, but the model has 2 classes"),
        (b"name\na\nb\n", "3 labels, but the model has 2 classes"),
        ("a\r\ncrème\r\n".encode("cp1252"), "line 2 is neither UTF-8 nor UTF-16"),
        (b"a\n\xc0\x8a\n", "line 2 is neither"),
        (b"a\n\xed\xa0\x80\n", "line 2 is neither"),
        (b"a\n\x1b[31mb\n", "line 2 holds the control character U+001B"),
        ("a\nb\n".encode("utf-16")[:-1], "cut off"),
        (b"a\n" + b"b" * 1025, "line 2 is longer than the limit"),
    ],
)
def test_bad_files_are_refused_with_their_cause(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    assert cause in message(lines("labels", 2, tmp_path / "a"), tmp_path / "a")


def test_tabs_and_no_break_spaces_become_spaces(tmp_path):
    (tmp_path / "a").write_bytes("sea\tlion\n\nsea\u00a0cow\u00a0\n".encode())
    assert lines("labels", 2, tmp_path / "a") == [["sea lion"], ["sea cow"]]
