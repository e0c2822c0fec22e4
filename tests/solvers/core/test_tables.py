import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.core import InputError, InputFile, LimitError
from solvers.core.tables import read_table, read_tables
from solvers.core.tables.numerals import parse_number


def table(text, encoding="utf-8"):
    return read_table(InputFile("t.csv", text.encode(encoding)))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return InputFile("t.xlsx", stream.getvalue())


@pytest.mark.parametrize(
    "text",
    [
        "name,cost\nSão,1234.5\nb,-2\n",
        "name;cost\r\nSão;1234,5\r\nb;-2\r\n;\r\n",
        "Plan, final, 2027\nBy region, in R$\n\nName;Cost;\nSão;1.234,5;\n\nb;(2);\n",
        'sep=,\n"name" , "cost"\nSão, "1,234.5"\nb, -2',
        "NAME\tCOST\nSão\t1 234,5\nb\t\u22122\n",
        ",name,cost\n0,São,$1234.50\n1,b,-$2\n",
        "# from the model, run 3\nname,cost\nSão,1.2345e3\nb,-200%\n",
        "#,name,cost\n1,São,1234.5\n2,b,-2\n",
        "# name,cost\nSão,1234.5\nb,-2\n",
        "Costs, March 2027\n\nname,cost\nSão,1234.5\nb,-2\n",
        '"name,cost"\n"""São"",1234.5"\n"b,-2"\n',
        "name,tags,cost\nSão,p;q,1234.5\nb,r;s,-2\n",
        "```csv\nname,cost\nSão,1234.5\nb,-2\n```",
        "Here it is, as asked:\n```\nname,cost\nSão,1234.5\nb,-2\n```\nAnything else?\n",
        "name,cost\nSão,1234.5\nb,-2\n\nSource: the plan, revised\n# end",
        "name   cost\nSão  1234.5\nb  -2\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_saved_forms_give_the_clean_result(text, encoding):
    read = table(text, encoding)
    assert read.texts("name") == ["São", "b"]
    assert read.numbers("cost").tolist() == [1234.5, -2]


def test_one_column_with_decimal_commas():
    assert table("demand\n1,5\n2\n2,25\n").numbers("demand").tolist() == [1.5, 2, 2.25]


@pytest.mark.parametrize("names", ["2026,2027,2028", "2030,2035,2050", "7,8,9", "0,6,12"])
def test_years_and_periods_may_name_columns(names):
    assert table(f"scenario,{names}\nlow,1,5,2\n").numbers(names.split(",")[1]).tolist() == [5]


@pytest.mark.parametrize(
    "title", ["", "Demand, by size, in MW\n", "# made today, by hand, twice\n"]
)
def test_an_expected_name_marks_the_header(title):
    file = InputFile("t.csv", f"{title}scenario,small,large\nlow,1,5\n".encode())
    assert read_table(file, ["scenario"]).matrix([1, 2]).tolist() == [[1, 5]]


def test_a_comment_mark_before_the_header_loses_no_row():
    assert table("# units,demand\n1,2\n2,6\n").numbers("units").tolist() == [1, 2]
    assert table("# by region, in MW\nregion,2027\nnorth,6\n").numbers("2027").tolist() == [6]


def test_a_cell_merged_down_a_column_holds_for_each_row():
    book = openpyxl.Workbook()
    for row in [[], [None, "arc", "limit"], [None, "a", 5], [None, "b"], [None, "c", 7]]:
        book.active.append(row)
    book.active.merge_cells("C3:C4")
    assert read_table(saved(book)).numbers("limit", blank=0).tolist() == [5, 5, 7]


def test_the_table_settles_what_a_column_leaves_open():
    assert table("a;b\n1.234;0,5\n").numbers("a").tolist() == [1234]
    assert table("a;b\n1.234;0.5\n").numbers("a").tolist() == [1.234]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("a;b\n1;2\n1.234;3\n", 3, "may be 1.234 or 1234"),
        ('a,b\n"1,234",3\n', 2, "may be 1.234 or 1234"),
        ("a;b\n1,5;2\n2.5;3\n", 3, "decimal mark"),
        ("a,b\n1,2\n\nn/a,3\n", 4, "'n/a' is not a number"),
        ("a\nn/a\n1\n2\n", 2, "not a number"),
        ("Here:\n```\na,b\nx,2\n```\n", 4, "not a number"),
        ("```\na\n1\n```\n```\nb\n2\n```\n", 5, "second block"),
        ("a,b\nnan,2\n", 2, "not a number"),
        ("a,b\n1_0,2\n", 2, "not a number"),
        ("a,b\n1e999,2\n", 2, "finite"),
        ("a,b\n,2\n", 2, "blank"),
        ("a,b\n1,5,2\n3,5,4\n", 2, "3 cells, but the header has 2"),
        ("a,b,c\n1,2,3\n4,5", 3, "cut short"),
        ('a,b\n"1,2\n3,4\n', 2, "quotation mark"),
        ("a,a\n1,2\n", 1, "twice"),
        ("1.5,7\n2,3\n", 1, "column names"),
        ("100,200,300\n110,250,310\n", 1, "column names"),
        ("low,10,20\nmid,11,21\n", 1, "column names"),
        ("low,10\nmid,11\n", 1, "column names"),
        ("day;a\n01.02;1,200\n", 2, "may be 1.2 or 1200"),
        ("x;a\nlow;1\nhigh;2\nTotal général;3\n", 4, "totals"),
        ("a,,c\n1,2,3\n", 1, "no name"),
        ("x,a\nlow,1\nhigh,2\nTotal,3\n", 4, "totals"),
        ("x,a\np,1\nq,2\nr,7\nAverage,3.3\n", 5, "averages"),
        ("x;a;b\np;1,5;4\nq;2;4\nr;7;4\nMédia:;3,5;4\n", 5, "averages"),
    ],
)
def test_faults_are_named_with_their_line(text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        table(text).numbers("a")
    assert (caught.value.file, caught.value.line) == ("t.csv", line)


def test_an_unknown_column_gets_the_nearest_name():
    with pytest.raises(InputError, match="did you mean 'capacity'"):
        table("arc,capacty\na,1\n").expect_columns(["arc"], ["capacity"])


def test_workbook_with_titles_and_notes():
    file = workbook(Notes=[["Read me"]], Data=[["Plan"], [], ["Year", "Cost"], [2027, 1.5]])
    read = read_table(file)
    assert (read.name, read.texts("year"), read.lines) == ("Data", ["2027"], [4])
    assert read.numbers("cost").tolist() == [1.5]


@pytest.mark.parametrize(("cell", "cause"), [("#N/A", "error"), ("=1+1", "formula")])
def test_a_workbook_cell_without_a_value_is_not_a_blank(cell, cause):
    with pytest.raises(InputError, match=f"sheet 'Data', cell B2 .*{cause}"):
        read_tables(workbook(Data=[["a", "b"], [1, cell]]))


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ('office:value-type="string" office:string-value="" calcext:value-type="error"', "error"),
        ('office:value-type="float" office:value="NaN"', "not a number"),
    ],
)
def test_an_ods_cell_without_a_value_is_not_a_blank(attributes, cause):
    cells = ['office:value-type="string" office:string-value="a"', "", attributes]
    rows = "".join(f"<table:table-row><table:table-cell {c}/></table:table-row>" for c in cells)
    rows = rows.replace("row><table:table-cell />", 'row table:number-rows-repeated="2">')
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="R&amp;D">{rows}</table:table>')
    with pytest.raises(InputError, match=f"line 4: sheet 'R&D'.*{cause}"):
        read_table(InputFile("t.ods", stream.getvalue())).numbers("a", blank=0)


def test_a_duration_beyond_any_calendar():
    book = openpyxl.Workbook()
    book.active["A1"] = 1e300
    book.active["A1"].number_format = "[h]:mm:ss"
    with pytest.raises(InputError, match="damaged"):
        read_tables(saved(book))


def test_a_far_off_cell_is_refused_before_it_fills_the_memory():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    with pytest.raises(LimitError):
        read_tables(saved(book))


def test_a_cut_workbook():
    with pytest.raises(InputError, match="damaged"):
        read_tables(InputFile("t.xlsx", workbook(Data=[["a"], [1]]).data[:-200]))


@given(
    st.lists(st.tuples(*[st.floats(-1e12, 1e12)] * 2), max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]),
)
def test_numbers_survive_any_regional_form(rows, form):
    rows = [*rows, (0.25, 0.5)]
    stream = io.StringIO()
    cells = [[repr(value).replace(".", form[1]) for value in row] for row in rows]
    csv.writer(stream, delimiter=form[0]).writerows([["a", "b"], *cells])
    assert np.array_equal(table(stream.getvalue()).matrix(["a", "b"]), rows)


@given(st.text('ab1.,;"\n\t -%#', max_size=40))
def test_any_text_is_read_or_explained(text):
    try:
        read = table(text)
        values = read.matrix(range(len(read.header)), blank=0)
    except InputError as error:
        assert error.file == "t.csv"  # noqa: PT017
    else:
        assert np.isfinite(values).all()


@pytest.mark.parametrize("text", ["", "-", "1,23,4", "1..2", "12 34", "e5", "1-2", "0,123.5"])
def test_what_is_no_number(text):
    assert parse_number(text, ".") is None


@pytest.mark.parametrize("rows", ["low,2\nhigh,4\n", "dry,1\nwet,5\nflood,12\n"])
def test_a_scenario_may_be_called_average(rows):
    assert table(f"x,a\n{rows}average,3\n").numbers("a")[-1] == 3
