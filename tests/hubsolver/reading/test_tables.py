import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Instance, Problem, Settings, read, solve
from tests.hubsolver.strategies import PAPERS_LIMITS
from tests.processes import ROOT

NODES = (
    "name,lat,lon,fixed_cost\nSão Paulo,-23.55,-46.63,1200.5\nRio,-22.9,-43.2,900\n"
    "Belém,-1.45,-48.5,700\n"
)
FLOWS = (
    "origin,destination,flow\nSão Paulo,Rio,1234.5\nRio,São Paulo,20\nRio,Belém,3\nBelém,Rio,4\n"
)
MATRIX = ",São Paulo,Rio,Belém\nSão Paulo,0,1234.5,0\nRio,20,0,3\nBelém,0,4,0\n"
FLOW = [[0, 1234.5, 0], [20, 0, 3], [0, 4, 0]]


@pytest.fixture
def load(tmp_path):
    def load(nodes=NODES, flows=FLOWS, distances=None, **options):
        for name, content in {"nodes": nodes, "flows": flows, "distances": distances}.items():
            (tmp_path / f"{name}.csv").unlink(missing_ok=True)
            if content is not None:
                raw = content if isinstance(content, bytes) else content.encode()
                (tmp_path / f"{name}.csv").write_bytes(raw)
        return read(tmp_path, **options)

    return load


def european(text):
    return text.replace(",", ";").replace(".", ",")


def test_a_clean_folder_gives_its_values(load):
    instance = load(detour=1.5)
    assert instance.nodes == ("São Paulo", "Rio", "Belém")
    assert instance.flow.tolist() == FLOW
    assert instance.fixed_cost.tolist() == [1200.5, 900, 700]
    assert instance.distance[0, 1] == pytest.approx(1.5 * 358, rel=0.005)


SAVINGS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-le"),
    "windows": lambda t: t.replace("\n", "\r\n"),
    "old mac": lambda t: t.replace("\n", "\r"),
    "decimal commas": european,
    "separator line": lambda t: "sep=;\n" + european(t),
    "thousands commas": lambda t: t.replace("1234.5", '"1,234.5"').replace("1200.5", '"1,200.5"'),
    "thousands points": lambda t: european(t).replace("1234", "1.234").replace("1200", "1.200"),
    "thousands spaces": lambda t: european(t).replace("1234", "1\xa0234"),
    "capital header": lambda t: t.replace(t.partition("\n")[0], t.partition("\n")[0].upper()),
    "stray spaces": lambda t: t.replace(",", " , "),
    "decomposed accents": lambda t: t.replace("ã", "a\u0303"),
    "title rows": lambda t: "Freight, 2026\nExported:,yesterday\n\n" + t,
    "empty rows": lambda t: t.replace("\n", "\n,,\n\n"),
    "empty columns": lambda t: "".join(f",{line},\n" for line in t.splitlines()),
    "group header": lambda t: "Where,,How much\n" + t,
    "other words": lambda t: t.replace("origin,destination,flow", "From,To,Demand (t)").replace(
        "lon,", "lng,"
    ),
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("flows", [FLOWS, MATRIX], ids=["rows", "matrix"])
@pytest.mark.parametrize("saved", SAVINGS.values(), ids=SAVINGS)
def test_files_as_people_save_them_are_the_clean_instance(load, saved, flows):
    assert load(saved(NODES), saved(flows)).digest == load().digest


@pytest.mark.parametrize(
    "flows",
    [
        FLOWS + "Total,,1261.5\n",
        FLOWS.replace("Rio,Belém,3\n", "Rio,Belém,3\nRio Total,,23\n"),
        FLOWS.replace("flow\n", "flow\n,,t/year\n"),
        FLOWS.replace("Rio,Belém,3", "RIO,belém,1\nRio,Belém,2"),
        FLOWS.partition("\n")[2],
        "\n".join(",".join(line.split(",")[::-1]) for line in FLOWS.splitlines()),
        "from/to,Belém,São Paulo,Rio\nRio,3,20,\nBelém,-,,4\nSão Paulo,,,1234.5\n",
        ",São Paulo,Rio,Belém,Total\nSão Paulo,0,1234.5,0,1234.5\nRio,20,0,3,23\nBelém,0,4,0,4\n"
        "Total,20,1238.5,3,1261.5\n",
        MATRIX + ",20,1238.5,3\n",
        ",,São Paulo,Rio,Belém\nName,ID,1,2,3\nSão Paulo,1,0,1234.5,0\nRio,2,20,0,3\n"
        "Belém,3,0,4,0\n",
        ",,1,2,3\nID,Name,São Paulo,Rio,Belém\n1,São Paulo,0,1234.5,0\n2,Rio,20,0,3\n"
        "3,Belém,0,4,0\n",
        "to \\ from,São Paulo,Rio,Belém\nSão Paulo,0,20,0\nRio,1234.5,0,4\nBelém,0,3,0\n",
        "São Paulo,Rio,Belém\n0,1234.5,0\n20,0,3\n0,4,0\n",
        "0,1234.5,0\n20,0,3\n0,4,0\n",
        "Belém,Rio,São Paulo,origin\n0,1234.5,0,São Paulo\n3,0,20,Rio\n0,4,0,Belém\n",
        MATRIX.replace("Belém\n", "Belém,Remarks\n").replace(",3\n", ",3,checked\n"),
    ],
)
def test_every_shape_of_flows_is_the_same_flows(load, flows):
    assert load(flows=flows).flow.tolist() == FLOW


@pytest.mark.parametrize(
    "nodes",
    [
        NODES + "Total,,,2800.5\n",
        NODES.replace("cost\n", "cost\n,deg,deg,BRL\n"),
        NODES.replace("name,lat,lon,fixed_cost", "City,Position,,Fixed cost\n,Latitude,Longitude,"),
    ],
)
def test_trimmings_of_a_nodes_table_are_left_out(load, nodes):
    assert load(nodes).digest == load().digest


def test_names_stay_as_typed(load):
    nodes = 'name,x,y\n007,0,0\nNA,0,9\nAğrı,9,0\n"Washington, D.C.",9,9\n7,5,5\n'
    flows = 'from,to,flow\n007,NA,1\nAĞRI,"Washington, D.C.",2\n'
    for encoding in ("utf-8", "cp1254"):
        instance = load(nodes.encode(encoding), flows.encode(encoding), encoding=encoding)
        assert instance.nodes == ("007", "NA", "Ağrı", "Washington, D.C.", "7")
        assert (instance.flow[0, 1], instance.flow[2, 3], instance.flow.sum()) == (1, 2, 3)


def test_repeated_flows_are_noted(load):
    assert any("added up" in note for note in load(flows=FLOWS + "Belém,Rio,1\n").notes)


@pytest.mark.parametrize(
    "distances",
    [
        "from,to,km\nSão Paulo,Rio,430\nBelém,São Paulo,2900\nRio,Belém,3100\n",
        ",São Paulo,Rio,Belém\nSão Paulo,0\nRio,430,0\nBelém,2900,3100,0\n",
        ",São Paulo,Rio,Belém\nSão Paulo,0,430,2900\nRio,0,0,3100\nBelém,0,0,0\n",
    ],
)
def test_distances_given_one_way_serve_both_and_need_no_nodes(load, distances):
    assert load(None, FLOWS, distances).distance.tolist() == [
        [0, 430, 2900],
        [430, 0, 3100],
        [2900, 3100, 0],
    ]


def test_a_missing_distance_needs_coordinates(load):
    partial = "from,to,km\nSão Paulo,Rio,430\nRio,Belém,3100\n"
    assert load(distances=partial).distance[0].tolist() == [0, 430, load().distance[0, 2]]
    with pytest.raises(InputError, match="no distance between 'São Paulo' and 'Belém'"):
        load(None, FLOWS, partial)


@pytest.mark.parametrize("method", ["ga", "memetic", "exact"])
def test_every_method_honours_existing_and_barred_nodes(load, method):
    nodes = (
        "name,x,y,existing,candidate\nSão Paulo,0,0,,no\nRio,900,0,,no\nBelém,0,900,yes,no\n"
        "Far,5000,0,,yes\n"
    )
    problem = Problem(load(nodes), p=1, transport=PAPERS_LIMITS)
    assert solve(problem, Settings(method=method)).hubs == ("Belém", "Far")


def test_an_ambiguous_number_is_settled_only_by_the_option(load):
    flows = "from;to;flow\nRio;Belém;1,234\n"
    with pytest.raises(InputError, match=r"row 2, column 3: '1,234' is ambiguous.*--decimal"):
        load(flows=flows)
    nodes = "name,x,y\nRio,0,0\nBelém,5,5\n"
    assert load(nodes, flows, decimal=",").flow.sum() == 1.234
    assert load(nodes, flows, decimal=".").flow.sum() == 1234


def test_many_whole_numbers_show_their_thousands_marks(load):
    amounts = [958, *range(1000, 1030)]
    flows = "from;to;flow\n" + "".join(f"Rio;Belém;{amount:,}\n" for amount in amounts)
    assert (
        load(flows=flows).flow.sum()
        == load(flows=flows.replace(",", ".")).flow.sum()
        == sum(amounts)
    )
    with pytest.raises(InputError, match="ambiguous"):
        load(flows=flows.replace("958", "958,000"))


def test_the_decimal_option_leaves_a_table_alone_that_shows_its_mark(load):
    instance = load(flows="from;to;flow\nRio;Belém;1.234\n", decimal=",")
    assert (instance.flow.sum(), instance.fixed_cost[0]) == (1234, 1200.5)


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac_roman"])
def test_a_code_page_is_read_only_if_it_is_named(load, encoding):
    tables = [text.encode(encoding) for text in (NODES, FLOWS)]
    with pytest.raises(InputError, match=f"nodes.csv: line 2: .*--encoding.*{encoding}"):
        load(*tables)
    assert load(*tables, encoding=encoding).digest == load().digest
    assert load(tables[0], encoding=encoding).digest == load().digest  # Beside a file in UTF-8.


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("flows", FLOWS.replace(",3", ",-3"), "row 4, column 3: the flow -3 is negative"),
        ("flows", FLOWS.replace(",3", ",inf"), "row 4, column 3: 'inf' is not a number"),
        ("flows", FLOWS.replace(",3", ",1e999"), "row 4, column 3: '1e999' is not a finite"),
        ("flows", FLOWS.replace("1234.5", "n/a"), "row 2, column 3: 'n/a' is not a number"),
        ("flows", FLOWS.replace(",3", ',"3,5"'), "row 4, column 3: '3,5' does not fit"),
        (
            "flows",
            FLOWS.replace("1234.5", "1,234.5"),
            "row 2, column 4: more cells than the header",
        ),
        (
            "flows",
            FLOWS.replace("Rio,Belém", "Rio,Belen"),
            "row 4, column 2: 'Belen'.*did you mean 'Belém'",
        ),
        ("flows", FLOWS[:-4], "row 5, column 3: .*cut off"),
        ("flows", FLOWS + '"Rio,Belém', "row 6: a quote is never closed"),
        ("flows", MATRIX[:-3], "row 4, column 4: .*cut off"),
        ("flows", MATRIX.replace("Belém,0,4,0\n", ""), "row 3, column 1: .*no row for 'Belém'"),
        (
            "flows",
            MATRIX.replace("Rio,Belém\n", "Rio,Rio\n"),
            "row 1, column 4: 'Rio' appears twice",
        ),
        ("flows", "from,to,flow,demand\nRio,Belém,1,2\n", "row 1, column 4: .*could both be"),
        ("flows", "from,to,flow\n", "row 1, column 1: there are no rows"),
        ("flows", "x," * 5000 + "\n", "2 rows of 2,501 columns"),
        ("nodes", NODES + "rio,0,0,1\n", "row 5, column 1: 'rio' appears twice"),
        ("nodes", NODES.replace("-1.45", "-145"), "row 4, column 2: .*beyond ±90"),
        ("nodes", NODES.replace(",900", ","), "row 3, column 4: .*is empty"),
        (
            "nodes",
            NODES.replace("fixed_cost", "fixed_cots"),
            "row 1, column 4: .*did you mean 'fixed_cost'",
        ),
        ("distances", "from,to,km\nRio,Belém,1\nRio,Belém,2\n", "row 2, column 3: .*given again"),
    ],
)
def test_a_bad_table_is_named_with_row_and_column(load, table, text, message):
    with pytest.raises(InputError, match=f"{table}.csv: {message}"):
        load(**{table: text})


def frames():
    return pd.read_csv(io.StringIO(NODES)), pd.read_csv(io.StringIO(FLOWS))


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return path


def test_frames_and_workbooks_are_the_same_instance(load, tmp_path):
    (nodes, flows), expected = frames(), load().digest
    pivot = flows.pivot(index="origin", columns="destination", values="flow")
    for table in (
        flows,
        flows[::-1],
        flows.set_index(["origin", "destination"]),
        pivot,
        pd.DataFrame(FLOW),
    ):
        assert read(nodes=nodes, flows=table).digest == expected
    assert read(nodes=nodes.set_index("name"), flows=flows).digest == expected
    assert (
        read(workbook(tmp_path / "b.xlsx", Notes=nodes[:0], Cities=nodes, Demand=flows)).digest
        == expected
    )


@pytest.mark.parametrize(
    ("value", "message"), [("#N/A", "'#N/A'"), ("=1+2", "a formula saved"), (True, "'True'")]
)
def test_a_workbook_cell_without_a_number_is_not_taken_for_one(tmp_path, value, message):
    nodes, flows = frames()
    book = openpyxl.load_workbook(path := workbook(tmp_path / "b.xlsx", nodes=nodes, flows=flows))
    book["flows"]["D5"] = value
    book.save(path)
    with pytest.raises(InputError, match=f"sheet 'flows': row 5, column 4: .*{message}"):
        read(path)


def test_a_sheet_past_the_limits_is_refused_unloaded(tmp_path):
    nodes, flows = frames()
    book = openpyxl.load_workbook(path := workbook(tmp_path / "b.xlsx", nodes=nodes, flows=flows))
    book["flows"]["XFD100000"] = 1
    book.save(path)
    with pytest.raises(InputError, match="100,000 rows of 16,384 columns"):
        read(path)


def test_the_turkish_workbook_is_read_unedited(data):
    with pytest.raises(InputError, match=r"'flow_original' and 'flow_normalized'.*--flows"):
        read(data / "turkey/tr81.xlsx")
    instance = read(data / "turkey/tr81.xlsx", flows="flow_original")
    assert (instance.n, instance.nodes[3], instance.distance[0, 1]) == (81, "AĞRI", 329)
    assert (instance.flow[0, 1], instance.fixed_cost[0]) == pytest.approx((17492.7505, 478.957924))


def test_the_example_is_whole():
    instance = read(ROOT / "examples/brazil")
    assert instance.geographic
    assert read(ROOT / "examples/brazil.xlsx").digest == instance.digest
    assert np.count_nonzero(instance.flow) == instance.n * (instance.n - 1)


PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"\t",
    b"\0",
    b"\xff",
    b"-",
    b"1e999",
    b"Total",
    b"Rio",
    b"0",
    b"<",
    b"to",
]
DAMAGE = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 5, 30, 10**6]), st.sampled_from(PIECES)),
    min_size=1,
    max_size=4,
)


def damaged(content, damage):
    for place, length, piece in damage:
        start = int(place * len(content))
        content = content[:start] + piece + content[start + length :]
    return content


def assert_instance_or_clear_error(reading):
    try:
        assert isinstance(reading(), Instance)
    except InputError as error:
        assert "\n" not in str(error)
        assert str(error).startswith("/")


@settings(max_examples=600)
@given(
    st.sampled_from([("nodes", NODES), ("flows", FLOWS), ("flows", MATRIX), ("distances", MATRIX)]),
    DAMAGE,
)
def test_a_damaged_table_gives_an_instance_or_a_clear_error(load, table, damage):
    assert_instance_or_clear_error(lambda: load(**{table[0]: damaged(table[1].encode(), damage)}))


FILES = [
    b'{"nodes": ["a", "b"], "distance": [[0, 1], [2, 0]], "flow": [[0, 3], [4, 0]], '
    b'"existing": ["a"]}',
    b"2\n0 0\n3000 4000\n1 2\n3 4\n1\n3\n0.75\n2\n",
    b"prose\n1 1 0 0\n1 2 5 9\n2 1 5 9\n2 2 0 0\n",
]


@settings(max_examples=300)
@given(st.sampled_from(FILES), DAMAGE)
def test_a_damaged_file_gives_an_instance_or_a_clear_error(tmp_path, content, damage):
    (tmp_path / "file").write_bytes(damaged(content, damage))
    assert_instance_or_clear_error(lambda: read(tmp_path / "file"))


@settings(max_examples=150)
@given(st.sampled_from([None, "xl/workbook.xml", "xl/worksheets/sheet2.xml"]), DAMAGE)
def test_a_damaged_workbook_gives_an_instance_or_a_clear_error(tmp_path, member, damage):
    whole, path = tmp_path / "whole.xlsx", tmp_path / "damaged.xlsx"
    if not whole.exists():
        workbook(whole, **dict(zip(("nodes", "flows"), frames(), strict=True)))
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), damage if name == member else []))
    if member is None:
        path.write_bytes(damaged(whole.read_bytes(), damage))
    assert_instance_or_clear_error(lambda: read(path))
