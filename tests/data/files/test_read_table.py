import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from tests.helpers import DATES, TAGS

PLAIN = "age,length,site\n1,10.5,Søndre\n2.25,19,Nord\n3,,Nord\n4,31.25,Nord\n"
EXPECTED = pd.DataFrame(
    {
        "age": [1, 2.25, 3, 4],
        "length": [10.5, 19, np.nan, 31.25],
        "site": ["Søndre", "Nord", "Nord", "Nord"],
    }
)
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(content, **options):
        path = tmp_path_factory.mktemp("files") / "fish.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return smg.read_table(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *[
            PLAIN.encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ],
        *[
            PLAIN.replace(",,", f",{mark},")
            for mark in ("NA", "n/a", "NaN", ".", "-", "?", "#N/A", "NULL", " ", "n.d.")
        ],
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , ").replace("\n", "\u00a0\n"),
        PLAIN.replace("\n", ",,\n,,,,\n\n"),
        PLAIN.replace("10.5", '"10,5"').replace("31.25", '"31,25"'),
        PLAIN.replace(",,", ",NA,").replace(",", "  "),
        "," + PLAIN.replace("\n", "\n,"),
        EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        "sep=;\n" + EUROPEAN,
        "Survey of the lake\n\n" + PLAIN,
        "Survey, spring 2019, all sites\n" + PLAIN,
        "Survey,,\nYear,2019,\n,,\n" + PLAIN,
        "Survey, north; south\n" + EUROPEAN,
        "# collected in 2019\n# by boat\n" + PLAIN,
    ],
)
def test_ways_to_save_one_table(read, content):
    pd.testing.assert_frame_equal(read(content), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.encode("cp1252"), "Windows-1252"),
        (PLAIN + "Source: the survey\n", "line 6"),
        (PLAIN + "Mean,20.25,\n", "line 6"),
        (PLAIN.replace("3,,", "age,length,site\n3,,"), "line 4"),
        (PLAIN.replace("site\n", "site\nyears,(cm),\n"), "line 2"),
    ],
)
def test_what_is_passed_over_is_said(read, content, message):
    with pytest.warns(ValueWarning, match=message):
        pd.testing.assert_frame_equal(read(content), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table"),
        ("age,length\n", "no table"),
        ("1,10\n2,19\n3,25\n", "no row of column names"),
        ("age,length\n1,10\n2,19,5\n3,25\n", "more cells .* line 3"),
        ('age,length\n1,"10\n2,19\n', "line 2 is never closed"),
        ('age,length\n1,987\n2,"1,234"\n', "decimal='.'"),
        ("age;length\n1;987\n2;1.234\n", "decimal='.'"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old .xls"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "not a text file"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_thousands_and_three_decimals(read):
    assert read('age,length\n1.5,987\n2,"1,234"\n').length.tolist() == [987, 1234]
    assert read("age;length\n1,5;987\n2;1.234\n").length.tolist() == [987, 1234]
    assert read("age;length\n1;1.234,5\n2;1 300,5\n").length.tolist() == [1234.5, 1300.5]
    assert read("age;length\n1,125;30\n2;35\n").age.tolist() == [1.125, 2]
    assert read("age,length\n1.125,30\n2,35\n").age.tolist() == [1.125, 2]
    assert read('age,length\n1,987\n2,"1,234"\n', decimal=".").length.tolist() == [987, 1234]


def test_labels_and_stray_text_survive(read):
    table = read("tag,length,gear\n007,12.5,none\n7,13a,net\n8,14,net\n")
    assert table.to_dict("list") == {
        "tag": ["007", "7", "8"],
        "length": [12.5, "13a", 14],
        "gear": ["none", "net", "net"],
    }
    assert read("age,site\n1,Łódź\n".encode("cp1250"), encoding="cp1250").site[0] == "Łódź"


@given(
    values=st.lists(
        st.tuples(st.integers(0, 4000), st.integers(1, 10**6)), min_size=1, max_size=30
    ),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (";", ".")]),
)
def test_round_trip(read, values, style):
    table = pd.DataFrame(values, columns=["age", "length"]) / 100
    pd.testing.assert_frame_equal(
        read(table.to_csv(sep=style[0], decimal=style[1], index=False)), table
    )


def test_a_workbook_with_notes_a_title_and_real_dates(tmp_path, surgeonfish):
    book = openpyxl.Workbook()
    book.active.append(["Read the second sheet"])
    sheet = book.create_sheet("returns")
    for row in (
        ["Surgeonfish, 1959"],
        [],
        list(surgeonfish),
        *surgeonfish.astype(object).to_numpy().tolist(),
    ):
        sheet.append([None, *row])
    book.save(tmp_path / "tags.xlsx")
    table = smg.read_table(tmp_path / "tags.xlsx")
    pd.testing.assert_frame_equal(table, surgeonfish, check_dtype=False)
    assert_allclose(
        smg.Fabens.from_formula(TAGS, table, **DATES).fit().params, [20.679, 0.48502], rtol=1e-4
    )
    book.copy_worksheet(sheet)
    book.save(tmp_path / "tags.xlsx")
    with pytest.warns(ValueWarning, match="Only the sheet 'returns'"):
        smg.read_table(tmp_path / "tags.xlsx")
    with pytest.raises(ValueError, match="no sheet 'x'"):
        smg.read_table(tmp_path / "tags.xlsx", sheet="x")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(201 * 10**6)
    with pytest.raises(ValueError, match="limit of 200 MB"):
        smg.read_table(tmp_path / "huge.csv")


@pytest.mark.parametrize("cell", ["n.d.", "12a", "<5", "#DIV/0!"])
def test_a_spoilt_first_row_is_not_taken_for_the_header(read, cell):
    table = read(f"site,length\nNord,{cell}\nNord,12\nNord,13\nMean Creek,14\n")
    assert list(table) == ["site", "length"] and len(table) == 4


@pytest.mark.parametrize("repeats", [1, 400])
def test_stated_types(read, repeats):
    text = "pen,age,length\n" + "3.1,1,20.50\n3.10,2,31\nNA,3,35\n1E3,4,37\n" * repeats
    table = read(text, dtype={"pen": str, "age": float})
    assert table.pen.fillna("gap").tolist() == ["3.1", "3.10", "gap", "1E3"] * repeats
    assert table.age.dtype == table.length.dtype == float
    assert read(text, dtype=str).iloc[0].tolist() == ["3.1", "1", "20.50"]
    assert read(text, dtype={"pen": "category"}).pen.cat.categories.size == 3
    for dtype, message in [
        ({"pan": str}, "'pan'.*'pen'"),
        ({"length": int}, "'length' is not a whole number"),
        ({"age": bool}, "'age' cannot be read as bool"),
        ("words", "must be a type"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(text, dtype=dtype)


def test_text_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["pen", "age"], ["3.10", 1], [3.1, 2], [982000123456789, 3], [None, 4]):
        book.active.append(row)
    book.save(tmp_path / "pens.xlsx")
    table = smg.read_table(tmp_path / "pens.xlsx", dtype={"pen": str})
    assert table.pen.fillna("gap").tolist() == ["3.10", "3.1", "982000123456789", "gap"]
