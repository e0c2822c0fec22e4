import io
import zipfile

import pytest

from solvers.core import InputError, InputFile, LimitError, files
from solvers.core.files import plain_name, unpack


def zipped(members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return InputFile("all.zip", stream.getvalue())


def test_a_zip_gives_its_files_without_folders_or_clutter():
    archive = zipped({"m/": "", "m/a.cor": "A", "../b": "B", "__MACOSX/._a": "x", ".DS_Store": "x"})
    assert unpack([archive]) == [InputFile("a.cor", b"A"), InputFile("b", b"B")]


def test_a_workbook_stays_whole():
    book = zipped({"[Content_Types].xml": "x"})
    assert unpack([book]) == [book]


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (InputFile("a.cor", b""), "a.cor: the file is empty"),
        (InputFile("all.zip", zipped({"a": "A"}).data[:-9]), "all.zip: .*cut short"),
        (zipped({}), "holds no files"),
        (zipped({"inner.zip": zipped({"a": "A"}).data}), "zip inside a zip"),
        (zipped({"a": "A"}, zipfile.ZIP_BZIP2), "Deflate"),
    ],
)
def test_faults_are_named(file, cause):
    with pytest.raises(InputError, match=cause):
        unpack([file])


def test_limits(monkeypatch):
    monkeypatch.setattr(files, "MOST_BYTES", 1000)
    monkeypatch.setattr(files, "MOST_FILES", 2)
    with pytest.raises(LimitError, match="data"):
        unpack([zipped({"a": "A" * 600}), zipped({"b": "B" * 600})])
    with pytest.raises(LimitError, match="files"):
        unpack([zipped(dict.fromkeys("abc", "A"))])


def test_plain_names():
    assert plain_name("C:\\plans\\a\nb.csv") == "a_b.csv"
    assert plain_name("..") == "file"
    assert plain_name("é" * 300 + ".csv") == "é" * 55 + ".csv"


def test_a_path_stands_for_its_file_alone_or_in_a_list(tmp_path):
    (path := tmp_path / "a.cor").write_bytes(b"A")
    for given in (path, str(path), [path], InputFile("a.cor", b"A")):
        assert unpack(given) == [InputFile("a.cor", b"A")]
