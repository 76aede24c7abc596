import pytest

from spikeslab import fingerprint

# What Python's own dump of a syntax tree writes differently in 3.11, 3.12 and 3.13.
SOURCE = """
class A:
    def f(self, x=None, *, y=()):
        return f"{x!r:>{y}} é 🫨" f"{y:.{x}f}" "tail", g(), [], lambda: b"", ...
"""


def code(tmp_path, source):
    (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.py").write_text(source, encoding="utf-8")
    return fingerprint._code(path)


def test_every_python_reads_the_same_code(tmp_path):
    assert code(tmp_path, SOURCE).hex()[:16] == "a5ff7be89d0c12ee"


@pytest.mark.parametrize(
    ("one", "two"),
    [("x = 0", "x = None"), ("x = 1", "x = 1.0"), ("x = ''", "x = 0"), ("a[1:]", "a[:1]")],
)
def test_different_code_differs(tmp_path, one, two):
    assert code(tmp_path, one) != code(tmp_path, two)


def test_a_saved_hash_serves_only_until_the_file_is_edited(tmp_path, monkeypatch):
    def in_a_new_process(source):
        (tmp_path / "a.py").write_text(source, encoding="utf-8")
        fingerprint._text.cache_clear()
        fingerprint._code.cache_clear()
        return fingerprint._code(tmp_path / "a.py")

    first, edited = in_a_new_process("x = 1"), in_a_new_process("x = 2")
    monkeypatch.setattr(fingerprint, "code_of", lambda _: pytest.fail("parsed again"))
    assert in_a_new_process("x = 2") == edited != first


def test_a_relative_import_is_followed(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "_ROOT", tmp_path)
    (tmp_path / "model").mkdir()
    for name in ("top.py", "model/near.py"):
        (tmp_path / name).touch()
    (tmp_path / "model/mine.py").write_text("from . import near\nfrom ..top import x")
    assert {path.name for path in fingerprint._imports(tmp_path / "model/mine.py")} == {
        "near.py",
        "top.py",
    }
