"""Folders of pictures, and of classes."""

import os
from pathlib import Path

import pytest
from dumped import lines, message, noise, refusal
from PIL import Image


def fill(folder: Path, *names: str) -> None:
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(noise(6, 5)).save(folder / name, "PNG")


def test_a_folder_gives_its_pictures_in_order(tmp_path):
    pictures = ["IM0001", "a/z.png", "b é.jpg", "misnamed.txt"]
    fill(tmp_path, *reversed(pictures), ".hidden.png", ".cache/a.png", "__MACOSX/a.png")
    for name in ("README", "labels.csv", "Thumbs.db", "DICOMDIR"):
        (tmp_path / name).write_text("not a picture")
    os.mkfifo(tmp_path / "pipe.png")
    (tmp_path / "a/loop").symlink_to(tmp_path)
    assert [row[0] for row in lines("pixels", tmp_path)] == [str(tmp_path / n) for n in pictures]


def test_a_bad_file_fails_alone(tmp_path):
    fill(tmp_path, "a.png", "d.png")
    (tmp_path / "b.heic").write_text("unknown")
    (tmp_path / "c.png").symlink_to("gone")
    a, b, c, d = lines("pixels", tmp_path)
    assert [a[0], d[0]] == [str(tmp_path / "a.png"), str(tmp_path / "d.png")]
    assert "known format" in message([b], tmp_path / "b.heic")
    assert "No such file" in message([c], tmp_path / "c.png")


def test_a_folder_without_pictures_is_refused(tmp_path):
    (tmp_path / "notes.txt").touch()
    assert "no pictures" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("folders", "labels", "expected"),
    [
        (["Cat", "sea_lion"], ["sea lion", "dog", "cat"], [2, 0]),
        (["n01", "n02"], ["n02 tench", "n011 shark", "n01 hen"], [2, 0]),
        (["cat"], ["cat flap", "cat", "dog"], [1]),
        (["0", "2"], [], [0, 2]),
        (["1", "3"], ["3", "2", "1"], [2, 0]),
        (["a", "b", "c"], [], [0, 1, 2]),
    ],
)
def test_class_folders_match_by_label_number_or_order(tmp_path, folders, labels, expected):
    fill(tmp_path, *[f"{folder}/{name}" for folder in folders for name in ("a.png", "more/b.png")])
    rows = lines("classes", 1, 6, 5, 3, tmp_path, *labels)
    assert [int(number) for _, number in rows] == [n for n in expected for _ in range(2)]


@pytest.mark.parametrize(
    ("folders", "labels", "cause"),
    [
        (["cat", "dgo", "hen"], ["hen", "dog", "cat"], '"dgo"'),
        (["1", "2", "3"], [], '"3"'),
        (["a", "b"], [], '"b"'),
        (["."], [], "folder of its own"),
    ],
)
def test_class_folders_are_not_guessed_at(tmp_path, folders, labels, cause):
    fill(tmp_path, *[f"{folder}/a.png" for folder in folders])
    assert cause in message(lines("classes", 1, 6, 5, 3, tmp_path, *labels), tmp_path)
