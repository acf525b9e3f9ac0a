"""Commands in messages, for each kind of shell."""

import sys

import pytest

from plumeline.clients.shell import command_line


@pytest.mark.parametrize(
    ("platform", "word", "written"),
    [
        ("linux", "day one/log.csv", "'day one/log.csv'"),
        ("win32", r"E:\logs\day-1.csv", r"E:\logs\day-1.csv"),
        ("win32", r"E:\R&D\log.csv", r'"E:\R&D\log.csv"'),
        ("win32", "E:\\day one\\", r'"E:\day one\\"'),
        ("win32", "", '""'),
    ],
)
def test_a_word_is_quoted_for_the_systems_shell(monkeypatch, platform, word, written):
    monkeypatch.setattr(sys, "platform", platform)
    assert command_line("analyze", word) == f"analyze {written}"
