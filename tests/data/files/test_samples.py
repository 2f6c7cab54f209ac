"""Made-up files that are easy to misread."""

import datetime
import importlib.metadata
import io
import zipfile
from pathlib import Path
from unittest import mock

import openpyxl
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_growth as smg
from sm_growth.data.files import table

SAMPLES = Path(__file__).with_name("samples")
FISH = (SAMPLES / "laa.csv").read_text()
OLD_CALAMINE = importlib.metadata.version("python-calamine").startswith("0.8.")


def sample(name, **options):
    return smg.read_table(SAMPLES / name, **options)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "fish"
        if isinstance(content, list):
            book = openpyxl.Workbook()
            for row in content:
                book.active.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return smg.read_table(path, **options)

    return read


@pytest.mark.parametrize("repeats", [1, 400])
@pytest.mark.parametrize("name", ["tag", "Fish ID", "PIT_tag", "animalID"])
@pytest.mark.parametrize(
    "tags",
    [["3.1", "3.10"], ["4411E52210", "12E3"], ["900111000200300123", "2.5"], ["7", "7.0"]],
)
def test_identifiers_keep_their_text(read, name, tags, repeats):
    tags = ["5"] * repeats + tags + ["6"] * repeats * 2
    assert read(f"{name},length\n" + "".join(f"{t},40\n" for t in tags))[name].tolist() == tags


def test_other_numbers_stay_numbers(read):
    fish = read("tag,id,length_at_tag,tag_length\n1,1.0,20.5,3.1\n2,2.0,20.50,3.10\n")
    assert [dtype.kind for dtype in fish.dtypes] == ["i", "f", "f", "f"]


def test_a_tab_before_a_padded_tag(read):
    rows = "5,20.5\n" * 500
    assert read(f"pen,length\n{rows}\t007,21\n{rows}").pen[500] == "007"


def test_dates_as_names(read):
    rows = [["animal", "2021-02-10", "2021-04-10"], ["A", 31, 35], ["B", 28, 33], ["C", 30, 34]]
    text = read("".join(",".join(map(str, row)) + "\n" for row in rows))
    assert list(text) == rows[0] and len(text) == 3
    dates = [datetime.date(2021, 2, 10), datetime.date(2021, 4, 10)]
    assert read([["animal", *dates], *rows[1:]]).equals(text)


@pytest.mark.parametrize(
    ("name", "lines"), [("unlabelled_mean_sd.csv", "lines 83, 84"), ("units_with_words.csv", "2")]
)
def test_rows_that_are_left_out(name, lines):
    with pytest.warns(ValueWarning, match=lines):
        assert sample(name).length.equals(sample("laa.csv").length)


@pytest.mark.parametrize("end", [",,,,5.5,45.2\n", "\n,,,,2.89,10.91\n,,,,5.47,45.15\n"])
def test_summaries_without_labels(read, end):
    with pytest.warns(ValueWarning, match="set apart"):
        assert len(read(FISH + end)) == 80
    assert len(read(FISH + "\n,,,,3,35.5\n")) == 81


def test_total_as_a_way_to_measure(read):
    assert len(sample("length_type_total.csv")) == 80
    assert len(read("kind,age,length\nfork,1,20\ntotal,2,33\nfork,3,35\nfork,4,38\n")) == 4


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bulk_long_row.csv", "more cells .* line 501"),
        ("html_export.xls", "web page"),
        ("stray_cell.ods", "row 1,048,.* limit"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(ValueError, match=message):
        sample(name)


def test_a_far_cell_in_xlsx():
    book = openpyxl.Workbook()
    book.active["A1"] = "age"
    book.active["XFD100000"] = "x"
    content = io.BytesIO()
    book.save(content)
    with (
        mock.patch.object(table, "_content", return_value=content.getvalue()),
        pytest.raises(ValueError, match="row 100,000 and column 16,384"),
    ):
        smg.read_table("far.xlsx")


def test_empty_rows_below_a_long_table(read):
    with mock.patch.object(table, "split", side_effect=AssertionError):
        assert len(read("age,length,sex\n" + "1,20.5,\n2,30,F\n" * 500 + ",,\n" * 300)) == 1000


def test_rounded_tags_and_years_first():
    with pytest.raises(ValueError, match="'tag' has tags that were rounded.*spreadsheet"):
        smg.tagging.pair_captures(sample("pit_tags_scientific.csv"))
    with pytest.raises(ValueError, match="order of the dates in 'date'.*year may come first"):
        smg.tagging.pair_captures(sample("yy_mm_dd.csv"))
    captures = sample("caps.csv")
    for style in ("%d-%m-%y", "%m/%d/%y", "%d-%b-%y"):
        written = captures.assign(date=pd.to_datetime(captures.date).dt.strftime(style))
        assert smg.tagging.pair_captures(written).equals(smg.tagging.pair_captures(captures))


@pytest.mark.skipif(OLD_CALAMINE, reason="Python 3.10 has no later python-calamine")
@pytest.mark.parametrize("name", ["strict_open_xml", "renamed_part", "east_asian_dates"])
def test_unusual_workbooks(name):
    assert sample(f"{name}.xlsx").iloc[0].tolist() == [1, 103.5, pd.Timestamp("2019-02-05")]


def test_cells_of_workbooks():
    assert len(sample("empty_chartsheet.xlsx")) == 80
    assert set(sample("line_break_in_label.xlsx").sex.dropna()) <= {"F", "M"}
    assert sample("error_cell.xlsx").length_recapture[4] == "#DIV/0!"
    assert pd.isna(sample("error_cell.xls").length_recapture[4])  # a limit of the library
    assert sample("serials_1904.xlsx").date_release[0] == pd.Timestamp("2016-11-08")
    for name in ("bigdate.xls", "bigdate.xlsx"):
        assert 20190305 in sample(name).iloc[:, 2].tolist()


def test_a_number_too_long_for_a_float(read, tmp_path):
    read([["tag", "length"], [111, 20], [222, 30]])
    content = io.BytesIO()
    with zipfile.ZipFile(tmp_path / "fish") as book, zipfile.ZipFile(content, "w") as copy:
        for name in book.namelist():
            copy.writestr(name, book.read(name).replace(b">111<", b">900111000200300123<"))
    assert read(content.getvalue()).tag.tolist() == ["900111000200300123", "222"]


@pytest.mark.parametrize("name", ["bigdate.xls", "bigdate.xlsx", "stray_cell.ods"])
def test_a_file_that_was_cut_off(read, name):
    content = (SAMPLES / name).read_bytes()
    for end in range(100, len(content) // 2, 197):
        with pytest.raises(ValueError, match="not a readable"):
            read(content[:end])


def test_a_panic_in_the_library():
    panic = type("PanicException", (BaseException,), {})
    with mock.patch("python_calamine.CalamineWorkbook") as book:
        book.from_filelike.side_effect = panic
        with pytest.raises(ValueError, match="not a readable"):
            sample("bigdate.xls")
