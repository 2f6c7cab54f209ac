import datetime
import gzip
import warnings
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from sm_growth.data.files import bulk, table

FISH = "F,1,22.1\nF,2,32.8\nF,3,42.5\nM,1,17.9\nM,2,25.7\nM,3,35.2\n"
HEAD = "sex,age,length\n"
LENGTHS = [22.1, 32.8, 42.5, 17.9, 25.7, 35.2]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "fish"

    def read(content, **options):
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return smg.read_table(path, **options)

    return read


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (HEAD + FISH + "Mean,2,29.4\nSD,0.9,9.1\nn,6,6\n", "lines 8, 9, 10"),
        (HEAD + FISH + "Mean,2,32.5\nMean,2,26.3\n", "lines 8, 9"),
        (HEAD + FISH.replace("M,1", "F total,6,97.4\nM,1"), "line 5"),
        (HEAD + FISH.replace("M,1", "F,Mean,32.5\nM,1"), "line 5"),
        ("year," + HEAD + "".join(f"2019,{r}\n" for r in [*FISH.split(), "Total,12,176.2"]), "8"),
        (HEAD + "M/F,years,cm\n" + FISH, "line 2"),
    ],
)
def test_rows_that_are_not_fish(read, text, lines):
    with pytest.warns(ValueWarning, match=lines):
        assert read(text).length.tolist() == LENGTHS


@pytest.mark.parametrize("label", ["SD", "SE", "N", "Max", "Mean Creek"])
def test_labels_that_only_look_like_summaries(read, label):
    assert read(HEAD + FISH.replace("M,3", f"{label},3")).length.tolist() == LENGTHS
    assert len(read("id,length,state\n1,20,good\n2,31,poor\n3,35,average\n4,37,good\n")) == 4


@pytest.mark.parametrize(
    ("text", "names", "last"),
    [
        ("age,length,sex\nYOY,lost,U\n1,22,F\n2,30,M\n3,35,M\n", "age,length,sex", [3, 35, "M"]),
        ("Species,perch\nage,length\n1,22\n2,30\n3,35\n", "age,length", [3, 35]),
        ("age,1.TL,2.FL\n1,22,20\n2,30,28\n", "age,1.TL,2.FL", [2, 30, 28]),
        ("id,age,1,2\nA,2,20,30\nB,2,21,33\n", "id,age,1,2", ["B", 2, 21, 33]),
        ("# age length\n1 22\n2 30\n", "age,length", [2, 30]),
        ("fish no  age\n      1    4\n      2    5\n", "fish no,age", [2, 5]),
        ("age  len  wt\n  1   22  10\n  2   30  25\n      35  40\n", "age,len,wt", [0, 35, 40]),
        ('"age" "len"\n"3" 1 22\n"7" 2 30\n', "Unnamed: 0,age,len", [7, 2, 30]),
    ],
)
def test_names_stand_above_their_own_values(read, text, names, last):
    found = read(text)
    assert ",".join(found) == names and found.fillna(0).iloc[-1].tolist() == last


def test_a_stated_header_and_refusals(read):
    assert list(read("Lake\n\n10,20\n1,2\n3,4\n", header=3)) == ["10", "20"]
    with pytest.raises(ValueError, match="counted from 1"):
        read(HEAD + FISH, header=0)
    with pytest.raises(ValueError, match="line 4.*not lined up"):
        read("age length weight\n1 22.1 107\n2 32.8 352\n42.5 767\n")


def test_gzip_within_the_limit(read, monkeypatch):
    assert read(gzip.compress((HEAD + FISH).encode())).length.tolist() == LENGTHS
    monkeypatch.setattr(table, "MOST_BYTES", 1000)
    with pytest.raises(ValueError, match="over the limit"):
        read(gzip.compress((HEAD + FISH * 99).encode()))


def workbook(rows, *merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    return book


def test_merged_cells_under_a_merged_title(read):
    rows = [["Survey"], ["Sex", "Length"], [None, "Total", "Fork"], ["F", 22, 20], [None, 30, 28]]
    found = read(workbook(rows, "A1:C1", "A2:A3", "B2:C2", "A4:A5"))
    assert found.to_dict("list") == {
        "Sex": ["F", "F"],
        "Length Total": [22, 30],
        "Length Fork": [20, 28],
    }
    for line in (2, 3):
        assert read(workbook(rows, "A1:C1", "A2:A3", "B2:C2", "A4:A5"), header=line).equals(found)
    assert list(read(workbook([["Survey"], ["a", "b"], [1, 2]], "A1:B1"))) == ["a", "b"]


def test_hidden_sheets_and_unsaved_formulas(read):
    book = workbook([[1, 2], [2, 3], [3, 4]])
    book.active.sheet_state = "hidden"
    book.active = sheet = book.create_sheet("2019 ")
    for row in (["age", "mm", "cm"], [1, 220, 22], [2, 300, "=B3/10"], [3, 350, 35]):
        sheet.append(row)
    for name in (None, "2019", 2019):
        with pytest.warns(ValueWarning, match="C3.*formulas without stored values"):
            assert read(book, sheet=name).mm.tolist() == [220, 300, 350]
    with pytest.raises(ValueError, match="no row of column names.*also has '2019 '"):
        read(book, sheet=0)


def test_xls():
    found = smg.read_table(Path(__file__).with_name("simulated.xls"))
    assert found.sex.tolist() == ["F", "F", "M"] and found.age.tolist() == [1, 2, 3]
    assert found.date[2] == datetime.datetime(2019, 4, 3)


def test_ods(tmp_path):
    def row(first, value):
        kind = "string" if isinstance(value, str) else "float"
        cell = f'office:value-type="{kind}"' + f' office:value="{value}"' * (kind == "float")
        return (
            f"<table:table-row>{first}<table:table-cell {cell}><text:p>{value}</text:p>"
            "</table:table-cell></table:table-row>"
        )

    label = '<table:table-cell office:value-type="string"{}><text:p>{}</text:p></table:table-cell>'
    rows = (
        row(label.format("", "sex"), "length")
        + row(label.format(' table:number-rows-spanned="2"', "F"), 22.5)
        + row("<table:covered-table-cell/>", 30)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(tmp_path / "fish.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="fish">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    found = smg.read_table(tmp_path / "fish.ods")
    assert found.to_dict("list") == {"sex": ["F", "F"], "length": [22.5, 30]}


ODD_LINES = [
    "",
    "|||",
    "NA|NA|NA|NA",
    "tag|age|length|sex",
    "# a comment",
    "# one|two|three|four|five",
    "Total|36|361.5|",
    "Mean|4.5|41.2|F",
    "007|3|20.5|F",
    "12345678901234567890|3|20.5|F",
    "5|3",
    "5|3|20.5|F||",
    "5|3|20.5|F|9",
    "5|n.d.|12a|?",
    "5|3|inf| F ",
    "5|1.000|-|",
    '5|3|20.5|"F|M"',
    '5|3|20.5|"two\nlines"',
    '5|3|"20.5|F',
]


@pytest.mark.slow
@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    odd=st.lists(
        st.tuples(st.sampled_from([25, 50, 51, 100]), st.sampled_from(ODD_LINES)), max_size=2
    ),
    style=st.sampled_from([",.", ";,", "\t.", " ."]),
)
@example(odd=[(25, '5|3|20.5|"F|M"'), (25, '5|3|"20.5|F')], style=" .")
def test_pandas_and_the_reader_of_small_files_agree(read, odd, style):
    lines = [f"{n}|{n % 9}|{20 + n / 4}|{'FM'[n % 2]}" for n in range(100)]
    for place, line in odd:
        lines.insert(place, line)
    text = "\n".join(["Survey", "tag|age|length|sex", *lines, ""])
    outcomes = []
    for ends in (10, 1000):
        with mock.patch.object(bulk, "END_LINES", ends), warnings.catch_warnings(record=True) as w:
            warnings.simplefilter("always")
            try:
                found = read(text.translate(str.maketrans("|.", style)))
                outcomes.append((found.to_csv(), list(found.dtypes), [str(x.message) for x in w]))
            except ValueError:
                outcomes.append("refused")
    assert outcomes[0] == outcomes[1]


def test_a_long_file_is_left_to_pandas(read):
    count = np.arange(25_000)
    fish = pd.DataFrame({"tag": [f"T{n}" for n in count], "age": count % 9, "length": count / 4})
    fish["site"] = [f"0{n % 3}" for n in count]
    with mock.patch.object(table, "split", side_effect=AssertionError):
        pd.testing.assert_frame_equal(read(fish.to_csv(index=False)), fish)
