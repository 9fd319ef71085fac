"""A text table reads the same however it was saved."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import unicodedata
import zipfile

import pytest

ZONES = "zone,demand\n007,1402\nCittà alta,950\nNA,12\n"
LONG = (
    "from_id,to_id,travel_time\n007,a,5.5\n007,b,1402\n"
    "Città alta,a,14\nCittà alta,b,0\nNA,a,8\nNA,b,2514.25\n"
)
WIDE = "zone,a,b\n007,5.5,1402\nCittà alta,14,0\nNA,8,2514.25\n"
COSTS = [[5.5, 1402], [14, 0], [8, 2514.25]]


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def zipped(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", text)
    return packed.getvalue()


FORMS = {
    "plain": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "no-break space": lambda text: text.replace(" ", "\xa0"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "bars": lambda text: text.replace(",", "|"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "quotes": by_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "padded quotes": by_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "padding": by_line(lambda line: f" {line.replace(',', ' ,  ')} "),
    "trailing separators": by_line(lambda line: line + ","),
    "blank first column": by_line(lambda line: "," + line),
    "reversed columns": by_line(lambda line: ",".join(reversed(line.split(",")))),
    "a column of remarks": by_line(lambda line: line + ",remark"),
    "title": lambda text: "Survey of 2024\n\n" + text,
    "export details": lambda text: "Source,Census\nYear,2024\n\n" + text,
    "blank rows": lambda text: text.replace("\nNA", "\n\n  \n,,\nNA") + ",\n\n",
    "code fence": lambda text: f"```csv\n{text}```\n",
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": zipped,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_tables(read, form):
    """Each table in turn is saved in the form, and must still join the clean other one."""
    save = FORMS[form]
    for costs, zones in [(save(LONG), ZONES), (save(WIDE), ZONES), (LONG, save(ZONES))]:
        tables = read(costs, zones, "site\na\nb\n")
        assert tables.zone_ids == ("007", "Città alta", "NA")
        assert tables.demand.tolist() == [1402, 950, 12]
        assert tables.costs.tolist() == COSTS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Центральный район", "cp1251"),
        ("Дасе Зебопо", "cp1251"),
        ("서울특별시 종로구", "cp949"),
        ("さいたま市みどり区", "cp932"),
        ("Łódź Bałuty Wschód", "cp1250"),
        ("São João d’Ávila", "cp1252"),
        ("Åre", "cp1252"),
    ],
)
def test_legacy_text_is_western_unless_clearly_not(read, name, encoding):
    """The name comes back as it was typed."""
    assert read(zones=f"zone,demand,x,y\n{name},1,0,0\n".encode(encoding)).zone_ids == (name,)


def test_a_stray_byte_leaves_the_other_names_alone(read):
    """One Windows-1252 letter typed into a UTF-8 file does not garble the rest."""
    zones = "zone,demand,x,y\nCittà,1,0,0\n".encode() + "Caffè,1,0,0\n".encode("cp1252")
    assert read(zones=zones).zone_ids == ("Città", "Caffè")


def test_r_tables_have_row_names_without_a_header(read):
    """write.table separates by spaces, and its header is one field short."""
    tables = read('"a" "b"\n"007" 5.5 1402\n"Città alta" 14 0\n"NA" 8 2514.25\n', ZONES)
    assert (tables.site_ids, tables.costs.tolist()) == (("a", "b"), COSTS)


def test_totals_are_skipped_but_a_site_called_total_is_not(read):
    """Only a row or column that adds up is a total."""
    wide = "zone,a,b,Total\nx1,1,2,3\nx2,4,5,9\nTotal,5,7,12\n"
    tables = read(wide, "zone,demand\nx1,10\nx2,20\nTotal,30\n")
    assert (tables.zone_ids, tables.site_ids) == (("x1", "x2"), ("a", "b"))
    assert "line 4 skipped as a total" in tables.notes[1]
    zones = "zone,demand,x,y\nShell,1,0,1\nEsso,2,1,1\nTotal,9,5,5\n"
    assert read(zones=zones).site_ids == ("Shell", "Esso", "Total")


def test_line_numbers_count_titles_blanks_and_broken_lines(refusal):
    """The number is the one that an editor shows."""
    zones = 'Title\n\nzone,name,demand\n007,"two\nlines",1\n\nNA,b,lots\n'
    assert refusal(LONG, zones).startswith('zones.csv, line 7, column "demand": "lots" is not')


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ("", "the file is empty"),
        ("from_id,to_id,travel_time\n", "no rows below the header"),
        (LONG.replace("5.5", "5,5"), "line 2: there are 4 fields"),
        (LONG.replace("NA,a", 'NA,"a'), "line 6: a quotation mark is not closed"),
        (LONG[:-10], "line 7: the line has fewer fields"),
        (gzip.compress(LONG.encode(), mtime=0)[:-12], "cut short"),
        (bytes(range(256)) * 9, "this is not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as xlsx"),
        ("<!DOCTYPE html><p>404", "a web page"),
    ],
)
def test_broken_files_are_refused_with_the_cause(refusal, costs, words):
    """None of them is read in part."""
    assert words in refusal(costs, ZONES)


def test_messages_cannot_drive_the_terminal(refusal):
    """An escape code in a cell is shown, not sent."""
    assert '"\\x1b[2Jx"' in refusal(LONG.replace("5.5", "\x1b[2Jx"), ZONES)


def test_a_small_csv_imports_nothing_heavy(tmp_path):
    """Start-up time is most of a small solve."""
    (tmp_path / "zones.csv").write_text("zone,demand,x,y\nà,1,0,0\n", "cp1252")
    code = (
        "import sys; from rutloc.readers import *; read_tables(TableOptions(zones=sys.argv[1]));"
        "print({'pyarrow', 'pandas', 'openpyxl', 'charset_normalizer', 'numba', 'pyproj',"
        "'shapely', 'pyogrio', 'h5py'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", code, tmp_path / "zones.csv"])
    assert output.strip() == b"set()"


def test_short_lines_keep_their_place(read, refusal):
    """People leave off a last cell that is blank, and the lines after it keep their numbers."""
    sites = "site,fixed_cost,required\nb,1\n \na,2,yes\n"
    tables = read(LONG, ZONES, sites)
    assert (tables.site_ids, tables.required.tolist()) == (("b", "a"), [False, True])
    assert "line 4" in refusal(LONG, ZONES, sites.replace("yes", "perhaps"))
