"""Long tables, workbooks, and YAML."""

import datetime
import gzip
import lzma
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest

from fieldrig.twin import InputError
from fieldrig.twin.support import tables
from fieldrig.twin.support.documents import read_json, read_yaml
from fieldrig.twin.support.errors import FieldrigWarning
from fieldrig.twin.support.tables import Column, read_table, table_blocks, table_head

COLUMNS = [Column("time", "s"), Column("tilt", "rad")]
HEADER = ["time", "tilt"]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="t.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(replacements=(), **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "draft.xlsx")
        path = tmp_path / "t.xlsx"
        with (
            zipfile.ZipFile(tmp_path / "draft.xlsx") as draft,
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        ):
            for name in draft.namelist():
                data = draft.read(name)
                for old, new in replacements:
                    data = data.replace(old, new)
                archive.writestr(name, data)
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "time,tilt (deg)\n-,-\n1.5,180\n",
        "time,tilt\n[ms],\u2013\n1500,3.14159265359\n",
        "time (s);tilt (deg)\n1,5;180\n",
        "time,tilt (deg),\n1.5,180,\n,,\n",
        "# time (ms) tilt [deg]\n1500   180\n# a remark, with a comma\n",
        "```\n| time | tilt_deg |\n|---|---:|\n| 1.5 | 180 |\n```\n",
        "Time (local),noon\n\ntime,tilt\ns,deg\n0:00:01.5,180\n",
        "time,tilt (º)\n1970-01-01T01:00:01.5+01:00,180\n",
    ],
)
def test_units_remarks_and_clocks_are_understood(saved, text):
    assert read_table(saved(text), COLUMNS).values == pytest.approx(np.array([[1.5, np.pi]]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,tilt (deg)\ns,rad\n1,2\n", "row 2: tilt is in rad here, but in deg"),
        ("time,tilt\ns,grad\n1,2\n", "row 2: 'grad' has an unknown unit"),
        ("time,tilt\n1,2\n#N/A,\n", "row 3, column time: '#N/A' is not a number"),
        ("time,tilt\n1,2\n2026-05-01 00:00:00,2\n", "row 3, column time.*is a date"),
        ("time,tilt\n1,1_0\n", "'1_0' is not a number"),
        (gzip.compress(b"time,tilt\n1,2\n")[:-9], "cannot be read"),
        (b"\xd0\xcf\x11\xe0", r"an \.xls"),
    ],
)
def test_a_table_is_refused_with_its_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(saved(text), COLUMNS)


def test_unused_columns_are_named_with_near_misses_first(saved):
    columns = [*COLUMNS, Column("tilt_velocity", "rad/s", optional=True)]
    path = saved("time,tilt,depth,event,tilt_velocty\n1,2,3,,4\n")
    expected = r"used: 'tilt_velocty' \(did you mean 'tilt_velocity'\?\), 'depth'$"
    with pytest.warns(FieldrigWarning, match=expected):
        read_table(path, columns, known=("event",))


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress])
def test_a_compressed_table_is_read(saved, pack):
    path = saved(pack("time;tilt\r\n1,5;2\r\n".encode("utf-16")))
    assert read_table(path, COLUMNS).values.tolist() == [[1.5, 2]]
    assert table_head(path)[0].cells == HEADER


def test_memory_does_not_grow_with_a_table(saved, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_CELLS", 4000)
    peaks = []
    for count in (3000, 15_000):
        path = saved("time,tilt\n" + "".join(f"{row},0.500000000000000\n" for row in range(count)))
        tracemalloc.start()
        total = sum(block.values[:, 0].sum() for block in table_blocks(path, COLUMNS))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert total == sum(range(count))
    assert peaks[1] < 1.5 * peaks[0]


def test_the_decimal_mark_holds_from_block_to_block(saved, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_CELLS", 1)
    with pytest.raises(InputError, match=r"row 4.*another decimal mark"):
        read_table(saved("time\ttilt\n1\t0.5\n2\t1\n3\t0,5\n"), COLUMNS)


def test_the_sheet_that_holds_the_table_is_found(workbook):
    rows = [
        ["Trial 3"],
        [],
        [None, "Tilt", "Time"],
        [None, 1.309, datetime.timedelta(seconds=90.5)],
    ]
    table = read_table(workbook(cover=[["Read me"]], trial=rows), COLUMNS)
    assert table.values.tolist() == [[90.5, 1.309]]
    assert table.rows == [4]


def test_one_of_several_sheets_must_be_chosen(workbook):
    path = workbook(out=[HEADER, [1, 2]], back=[HEADER, [3, 4]])
    with pytest.raises(InputError, match=r"'out', 'back'.*t\.xlsx#out"):
        read_table(path, COLUMNS)
    assert read_table(path.with_name("t.xlsx#Back"), COLUMNS).values.tolist() == [[3, 4]]


def test_a_formula_needs_its_saved_result(workbook):
    def with_result(result):
        saved = b"<f>1+1</f><v>%s</v>" % result
        empty = [b"<f>1+1</f><v />", b"<f>1+1</f><v/>", b"<f>1+1</f><v></v>"]
        return workbook([(each, saved) for each in empty], sums=[HEADER, [1, "=1+1"]])

    assert read_table(with_result(b"2"), COLUMNS).values.tolist() == [[1, 2]]
    for placeholder in (b"", b"0"):
        with pytest.raises(InputError, match=r"row 2, column tilt: '=1\+1' is a formula"):
            read_table(with_result(placeholder), COLUMNS)


def test_a_number_that_became_a_date_is_refused(workbook):
    with pytest.raises(InputError, match=r"row 2, column tilt.*is a date"):
        read_table(workbook(a=[HEADER, [1, datetime.date(2026, 5, 1)]]), COLUMNS)


def test_rows_beyond_the_size_that_a_sheet_states_are_read(workbook):
    path = workbook([(b'ref="A1:B3"', b'ref="A1:B2"')], a=[HEADER, [1, 2], [3, 4]])
    assert read_table(path, COLUMNS).rows == [2, 3]


def test_a_workbook_that_unpacks_to_too_much_is_refused(workbook):
    path = workbook([(b"<sheetData>", b"<sheetData>" + b" " * 2**23)], a=[HEADER, [1, 2]])
    with pytest.raises(InputError, match="unpacks to"):
        read_table(path, COLUMNS)


def test_yaml_is_only_data(saved):
    text = "a: &a {x: 010}\nb: {<<: *a, y: no}\n---\n!!python/object/apply:builtins.len [1]\n"
    assert read_yaml(saved(text)) == [{"a": {"x": "010"}, "b": {"x": "010", "y": "no"}}, ["1"]]


DOUBLING = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_yaml, DOUBLING, "aliases stand for over"),
        (read_yaml, "&a [*a]", "refers to nothing"),
        (read_yaml, "[" * 60, "nested more than"),
        (read_yaml, "a: 1\na: 2", "line 2: the key 'a' is given twice"),
        (read_yaml, "a: 1\n b: 2", "line 2: not valid YAML"),
        (read_yaml, " " * (2**22 + 1), "over the limit"),
        (read_json, '{"a": 1, "a": 2}', "given twice"),
        (read_json, '{"a":\n', "line 2: not valid JSON"),
    ],
    ids=range(8),
)
def test_a_document_is_refused_with_its_cause(saved, read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text))


def test_a_negative_number_is_read_however_a_spreadsheet_shows_it(saved):
    path = saved("time,tilt\n1,(0.5)\n2,0.5-\n3,\u22120.5\n")
    assert read_table(path, COLUMNS).values[:, 1].tolist() == [-0.5] * 3
