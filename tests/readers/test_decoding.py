"""Decoding: the same text comes back however it was saved."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edpfast.errors import CaseError
from edpfast.readers import decoding as text_module
from edpfast.readers.decoding import read_text


def saved(folder, data):
    path = folder / "sample.csv"
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_reads_with_or_without_a_mark(tmp_path, encoding, mark):
    text = "name,pmax\ncarvão 东区,600\n"
    assert read_text(saved(tmp_path, (mark + text).encode(encoding))) == text


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Óleo São João;carvão;geração"),
        ("cp1252", "Größe;Jänschwalde;€/MWh"),
        ("cp1250", "Bełchatów;Łaziska;Połaniec"),
        ("cp1250", "Dětmarovice;Počerady;Tušimice"),
        ("cp1254", "Çayırhan termik santralı;Yatağan;Afşin-Elbistan;Keban barajı;Işıklar"),
        ("cp850", "carvão;óleo;térmica"),
        ("mac_roman", "carvão;óleo;térmica"),
        ("cp1251", "ТЭЦ-1;ГРЭС Кашира"),
        ("cp1253", "Άγιος Δημήτριος;Μεγαλόπολη"),
        ("gbk", "四节点算例;东区"),
        ("gbk", "北京;上海"),
        ("cp932", "東京火力;かわさき;表"),
        ("cp949", "보령화력;당진화력"),
        ("cp950", "台中電廠;興達"),
    ],
)
def test_legacy_code_pages_keep_their_names(tmp_path, encoding, names):
    text = f"name;pmax\n{names};1,5\n"
    assert read_text(saved(tmp_path, text.encode(encoding))) == text


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r", b"\r\r\n"])
def test_every_line_end_becomes_a_line_feed(tmp_path, end):
    assert read_text(saved(tmp_path, b"a" + end + b"b" + end)) == "a\nb\n"


def test_one_accent_at_the_end_of_a_long_utf8_file_is_read(tmp_path):
    text = "name,pmax\n" + "coal,600\n" * 100_000 + "São João,40\n"
    assert read_text(saved(tmp_path, text.encode())) == text


def test_the_end_mark_of_dos_is_dropped(tmp_path):
    assert read_text(saved(tmp_path, b"pmax\r\n600\r\n\x1a")) == "pmax\n600\n"


@given(st.lists(st.integers(0x80, 0xFF), min_size=1, max_size=6).map(bytes))
def test_numbers_do_not_depend_on_the_guessed_code_page(tmp_path_factory, name):
    data = b"x" + name + b"12.5," + name + b";'" + name + b"'\t-3\n"
    text = read_text(saved(tmp_path_factory.getbasetemp(), data))
    assert "".join(c for c in text if c.isascii()) == "x12.5,;''\t-3\n"


def test_unusable_files_are_named(tmp_path, monkeypatch):
    with pytest.raises(CaseError, match=r"absent\.csv: there is no such file"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(CaseError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(CaseError, match=r"sample\.csv is not a text file"):
        read_text(saved(tmp_path, b"\x89PNG and many more bytes of a picture\0"))
    monkeypatch.setattr(text_module, "MAX_FILE_BYTES", 3)
    with pytest.raises(CaseError, match="above the limit"):
        read_text(saved(tmp_path, b"pmax"))
