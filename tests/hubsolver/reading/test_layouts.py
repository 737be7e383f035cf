"""Exports as people hold them. Most are one network of three nodes, in many spellings."""

import gzip
import io
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlwt

from hubsolver import InputError, Problem, evaluate, read

CASES = Path(__file__).with_name("cases")
NODES = "name,lat,lon\nAsh,50,4\nBirch,52,13\nCedar,47,19\n"
PAIRS = [
    ("Ash", "Birch"),
    ("Ash", "Cedar"),
    ("Birch", "Ash"),
    ("Birch", "Cedar"),
    ("Cedar", "Ash"),
    ("Cedar", "Birch"),
]
KM = [800, 1500, 800, 900, 1500, 900]
MATRIX = ",Ash,Birch,Cedar\nAsh,0,800,1500\nBirch,800,0,900\nCedar,1500,900,0\n"
BY_AIR, BY_TABLE = 156_448.92, 197_000


def listed(header, row="{a},{b},{flow}"):
    lines = (row.format(a=a, b=b, flow=10 * (i + 1), km=KM[i]) for i, (a, b) in enumerate(PAIRS))
    return "\n".join([header, *lines, ""])


FLOWS = listed("origin,destination,flow")


def cost(instance, **factors):
    problem = Problem(instance, model="median", **({"chi": 1, "alpha": 0.5, "gamma": 1} | factors))
    return pytest.approx(evaluate(problem, instance.nodes[:2]).cost, abs=0.005)


def said(instance):
    return "\n".join(instance.notes + instance.warnings)


@pytest.fixture
def load(tmp_path_factory):
    def load(files=None, options=None, **tables):
        folder = tmp_path_factory.mktemp("net")
        named = {
            f"{name}.csv": text
            for name, text in ({"nodes": NODES, "flows": FLOWS} | tables).items()
        }
        for name, content in (named | (files or {})).items():
            if content is not None:
                (folder / name).write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
        return read(folder, **(options or {}))

    return load


def distances(heading):
    return listed(f"origin,destination,{heading}", "{a},{b},{km}")


@pytest.mark.parametrize(
    ("name", "text", "km"),
    [
        ("distances_miles.csv", MATRIX, 1.609344),
        ("dist-nm.csv", MATRIX, 1.852),
        ("distances.csv", "miles" + MATRIX, 1.609344),
        ("distances.csv", "from / to (m)" + MATRIX, 0.001),
        ("distances.csv", "Sea distances in nautical miles\n" + MATRIX, 1.852),
        ("distances_miles.csv", distances("distance (km)"), 1),
        ("distances.csv", distances("distance [mi]"), 1.609344),
        ("distances.csv", distances("DistanceInMeters"), 0.001),
        ("distances.csv", distances("dist_m"), 0.001),
        ("distances.csv", distances("min_distance"), 1),
        ("distances.csv", distances("distance\n,,miles"), 1.609344),
        ("distances.csv", listed("from,to,distance,unit", "{a},{b},{km},mi"), 1.609344),
        ("distances.csv", listed("from,to,time (min),distance", "{a},{b},7,{km}"), 1),
    ],
)
def test_a_named_unit_is_converted(load, name, text, km):
    instance = load({name: text}, nodes=None)
    assert instance.distance[0, 1] == pytest.approx(800 * km)
    assert ("are converted to km" in said(instance)) == (km != 1)


@pytest.mark.parametrize("heading", ["distance (min)", "hours", "travel_time", "distance (ft)"])
def test_what_is_no_known_length_is_refused_until_an_option_settles_it(load, heading):
    with pytest.raises(InputError, match="--distance-unit"):
        load(distances=distances(heading))
    assert cost(load(distances=distances(heading), options={"distance_unit": "km"})) == BY_TABLE


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"distance_scale": 1.609344},
        {"distance_unit": "mi"},
        {"distance_unit": "mi", "distance_scale": 1.609344},
    ],
)
def test_miles_are_converted_once_and_great_circles_never(load, options):
    assert (
        cost(load(distances="origin,destination,miles\nAsh,Birch,500\n", options=options))
        == 164_000.51
    )


@pytest.mark.parametrize("header", ["x (m),y (m)", "easting_m,northing_m", "x,y"])
def test_metres_under_x_and_y_are_converted(load, header):
    nodes = f"name,{header}\nAsh,300000,5000000\nBirch,600000,5400000\nCedar,600000,5000000\n"
    assert cost(load(nodes=nodes)) == 71_000


def test_degrees_under_x_and_y_are_converted_if_named_and_else_refused(load):
    assert cost(load(nodes=NODES.replace("lat,lon", "y (deg),x (deg)"))) == BY_AIR
    unnamed = NODES.replace("lat,lon", "y,x")
    with pytest.raises(InputError, match="look like degrees"):
        load(nodes=unnamed)
    assert not load(nodes=unnamed, options={"distance_unit": "km"}).warnings


@pytest.mark.parametrize(
    ("text", "angle"),
    [
        ("23°33'S", -23.55),
        ("23.55 S", -23.55),
        ("N 23 33", 23.55),
        ("-23:33:36", -23.56),
        ("23° 33′ 36″ s", -23.56),
    ],
)
def test_degrees_as_people_type_them(load, text, angle):
    assert load(nodes=NODES.replace("50", text)).coordinates[0, 1] == pytest.approx(angle)


@pytest.mark.parametrize("text", ["23.55 E", "-23.55 S", "23°61'N"])
def test_impossible_degrees_are_refused(load, text):
    with pytest.raises(InputError, match="row 2, column 2"):
        load(nodes=NODES.replace("50", text))


def with_column(heading, *cells):
    return "".join(
        f"{line},{cell}\n" for line, cell in zip(NODES.splitlines(), [heading, *cells], strict=True)
    )


def test_currency_signs_are_dropped_but_not_mixed(load):
    assert load(
        nodes=with_column("fixed_cost", "$100", '"$1,200"', "300 $")
    ).fixed_cost.tolist() == [100, 1200, 300]
    with pytest.raises(InputError, match=r"row 3, column 4: '€2' is not in \$"):
        load(nodes=with_column("fixed_cost", "$1", "€2", "$3"))


@pytest.mark.parametrize(
    ("heading", "total"),
    [
        ("Cost per t", 0),
        ("cost (€/ton)", 0),
        ("CostPerTon", 0),
        ("Fixed cost per year", 6),
        ("cost (USD/year)", 6),
    ],
)
def test_a_rate_is_no_fixed_cost(load, heading, total):
    assert load(nodes=with_column(heading, 1, 2, 3)).fixed_cost.sum() == total


@pytest.mark.parametrize(
    "flows",
    [
        listed("City1,City2,Passengers"),
        listed("airport_a,airport_b,pax"),
        listed("origin_airport,destination_airport,flow"),
        listed("PASSENGERS,ORIGIN,DEST,YEAR", "{flow},{a},{b},2024"),
        listed("Ship To,Tons 2024,Ship From,fare", "{b},{flow},{a},{km}"),
        listed("ORIGIN_STATE,ORIGIN_NAME,DEST_STATE,DEST_NAME,count", "TX,{a},NY,{b},{flow}"),
        listed("origin,destination,flow,passengers", "{a},{b},{flow},{km}"),
    ],
)
def test_origin_destination_exports(load, flows):
    assert cost(load(flows=flows)) == BY_AIR


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        (listed("ORIGIN,DEST,MONTH"), "none of 'MONTH' is clearly one; name it with --flow-column"),
        (listed("ORIGIN,DEST,Periode", "{a},{b},7"), "--flow-column"),
        (
            listed("origin,destination,passengers,trips", "{a},{b},{flow},2"),
            "could both be .* --flow-column",
        ),
        (listed("Kalkis,Varis,Yolcu"), "'Kalkis' and 'Varis' hold nodes.*origin and destination"),
        (
            listed("from,to,unit,value", "{a},{b},tonnes,{flow}\n{a},{b},tonne-km,9"),
            r"differ in 'unit' \(tonnes, tonne-km\).*--where",
        ),
    ],
)
def test_an_unclear_export_names_the_cause_and_the_option(load, flows, message):
    with pytest.raises(InputError, match=message):
        load(flows=flows)


def test_the_flow_column_can_be_named_or_rows_counted(load):
    flows = listed("origin,destination,passengers,trips", "{a},{b},{flow},2")
    assert cost(load(flows=flows, options={"flow_column": "Passengers"})) == BY_AIR
    assert load(flows=flows, options={"flow_column": "rows"}).flow.sum() == 6
    with pytest.raises(InputError, match="no column is headed 'trip'; did you mean 'trips'"):
        load(flows=flows, options={"flow_column": "trip"})


def test_repeats_say_how_they_differ_and_where_picks_rows(load):
    flows = listed("Year,origin,destination,flow", "2023,{a},{b},5\n2024,{a},{b},{flow}")
    months = flows.replace("Year", "Month").replace("202", "")
    assert "They differ in 'Month' (3, 4): --where" in said(load(flows=months))
    for where in ({"year": 2024}, ["Year=2024.0"], "YEAR=2024", "year!=2023"):
        assert cost(load(flows=flows, options={"where": where})) == BY_AIR
    assert cost(load(flows=flows, options={"where": ["year=2023", "year=2024"]})) == 177_210.10
    for where, message in (
        ("year=1999", "never '1999'; it is 2023, 2024"),
        ("yeer=1", "'Year'"),
        ("x", "COLUMN=VALUE"),
    ):
        with pytest.raises(InputError, match=message):
            load(flows=flows, options={"where": where})


def test_rows_of_an_unknown_node_can_be_left_out_as_the_message_says(load):
    flows = FLOWS + "Ash,Elm,5\n"
    with pytest.raises(InputError, match=r"'Elm' is not a node .*--unknown-nodes drop"):
        load(flows=flows)
    for way_out in ({"unknown_nodes": "drop"}, {"where": "destination!=Elm"}):
        assert cost(load(flows=flows, options=way_out)) == BY_AIR


def test_one_table_may_hold_flows_and_distances(load):
    flows = listed("ORIGIN,DEST,PASSENGERS,DISTANCE", "{a},{b},0,{km}.5\n{a},{b},{flow},{km}")
    instance = load(nodes=None, flows=flows, options={"flows": "flows", "distances": "flows"})
    assert cost(instance) == BY_TABLE
    assert "not used" not in said(instance)


@pytest.mark.parametrize("code", ["iata", "code", "UN/LOCODE"])
@pytest.mark.parametrize("idle", [1, 2500])
def test_a_gazetteer_is_matched_by_its_codes_and_cut_to_those_named(load, code, idle):
    rows = [f"Field,{line}" for line in NODES.splitlines()[1:]] + [
        f"Field,X{i},1,1" for i in range(idle)
    ]
    nodes = "\n".join([f"name,{code},latitude,longitude", *rows, ""])
    instance = load(nodes=nodes)
    assert (cost(instance), instance.n) == (BY_AIR, 4 if idle == 1 else 3)
    assert load(nodes=nodes, options={"only_named": True}).nodes == ("Ash", "Birch", "Cedar")


@pytest.mark.parametrize("ids", [(1, 2, 3), (101, 205, 307)])
def test_ids_around_a_zero_corner_are_no_node(load, ids):
    frame = "0,{0},{1},{2}\n{0},{3}\n{1},{4}\n{2},{5}\n"
    matrix = frame.format(*ids, "0,800,1500", "800,0,900", "1500,900,0")
    as_list = FLOWS
    for name, number in zip(("Ash", "Birch", "Cedar"), ids, strict=True):
        as_list = as_list.replace(name, str(number))
    for flows in (frame.format(*ids, "0,10,20", "30,0,40", "50,60,0"), as_list):
        instance = load(nodes=None, distances=matrix, flows=flows)
        assert (instance.n, cost(instance)) == (3, BY_TABLE)


def test_points_on_a_line_are_not_taken_for_ids(load):
    line = "0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n"
    assert load(nodes=None, distances=line, flows="0,5,5,5\n5,0,5,5\n5,5,0,5\n5,5,5,0\n").n == 4


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_other_formats_are_found_in_a_folder_or_an_archive(load, tmp_path):
    parquet = pd.read_csv(io.StringIO(distances("km"))).to_parquet()
    for name, content in {
        "distances.csv.gz": gzip.compress(MATRIX.encode()),
        "distances.zip": zipped(**{"a/d.csv": MATRIX, "Read me.txt": "text"}),
        "distances.parquet": parquet,
        "distances.parquet.gz": gzip.compress(parquet),
    }.items():
        assert cost(load({name: content})) == BY_TABLE
    (tmp_path / "net.zip").write_bytes(zipped(**{"net/nodes.csv": NODES, "net/flows.csv": FLOWS}))
    assert cost(read(tmp_path / "net.zip")) == BY_AIR
    assert "'distances.numbers' is not used" in load({"distances.numbers": "?"}).warnings[0]


@pytest.mark.parametrize("packed", ["flows.csv.gz", "flows.zip"])
def test_an_archive_past_the_limit_is_refused_in_little_memory(load, monkeypatch, packed):
    monkeypatch.setattr("hubsolver.reading.files.MAX_BYTES", 40 * 2**20)
    large = bytes(41 * 2**20)
    content = zipped(flows=large) if "zip" in packed else gzip.compress(large, 1)
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacks to more than the limit of 40 MB"):
        load({packed: content}, flows=None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 2**20


@pytest.mark.parametrize(
    ("name", "options", "expected", "remark"),
    [
        ("other-formats/book.xls", {}, BY_AIR, ""),
        ("other-formats/book.ods", {}, BY_AIR, ""),
        ("other-formats/cab.zip", {}, BY_TABLE, ""),
        ("workbook-hidden/sheet.xlsx", {}, BY_AIR, "is not used, as it is hidden"),
        ("workbook-hidden/row.xlsx", {}, BY_AIR, "1 hidden row is counted"),
        ("workbook-hidden/merged.xlsx", {}, BY_AIR, ""),
        (
            "false-nodes-sheet/book.xlsx",
            {"flows": "flow", "distances": "cost"},
            BY_TABLE,
            "not used: NodeNum",
        ),
        ("benchmark-misread/rows.txt", {}, BY_TABLE, "i, j, distance, flow"),
        ("benchmark-misread/distances-first.txt", {}, 202_000, "the flows look like distances"),
        ("benchmark-refused/cab-header.txt", {}, BY_TABLE, "p=2, alpha=0.5, chi=1, gamma=1"),
        ("benchmark-refused/pairs.txt", {}, BY_TABLE, ""),
        ("benchmark-refused/labelled.txt", {}, BY_TABLE, ""),
        ("benchmark-refused/no-n.txt", {}, BY_TABLE, ""),
    ],
)
def test_workbooks_and_benchmark_layouts(name, options, expected, remark):
    instance = read(CASES / name, **options)
    assert cost(instance) == expected
    assert remark in said(instance)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("benchmark-misread/ap-header-first.txt", {}, 14_560),
        ("benchmark-refused/appended.txt", {}, 17_900),
        ("benchmark-refused/points.txt", {"alpha": 0.75}, 60_000),
    ],
)
def test_layouts_with_points_take_their_own_parameters(name, options, expected):
    assert evaluate(Problem(read(CASES / name), **options), [1, 2]).cost == pytest.approx(expected)


def test_too_many_numbers_are_not_called_an_end(tmp_path):
    (tmp_path / "ap").write_text((CASES / "benchmark-refused/appended.txt").read_text() + "7\n")
    with pytest.raises(InputError, match="4 numbers too many"):
        read(tmp_path / "ap")


@pytest.mark.parametrize("name", ["prefixed", "str", "indented", "na_no_r"])
def test_a_formula_or_error_is_refused_however_its_xml_is_spelled(name):
    with pytest.raises(InputError, match=r"sheet 'flows': row 2, column 3: '(#N/A|=\(a formula)"):
        read(CASES / f"formulas/{name}.xlsx")


def test_errors_and_hidden_rows_show_in_xls_and_ods_too(load):
    def xls(error):
        sheet = (book := xlwt.Workbook()).add_sheet("flows")
        for number, line in enumerate(FLOWS.splitlines()):
            for column, text in enumerate(line.split(",")):
                if error and text == "20":
                    sheet.row(number).set_cell_error(column, "#N/A!")
                else:
                    sheet.write(number, column, text)
        sheet.row(3).hidden = True
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    def ods(error):
        cell = '<table-cell value-type="string"><p>{}</p></table-cell>'
        rows = [
            f"<table-row>{''.join(map(cell.format, line.split(',')))}</table-row>"
            for line in FLOWS.splitlines()
        ]
        rows[3] = rows[3].replace("<table-row", '<table-row visibility="filter"')
        if error:
            rows[2] = rows[2].replace(cell.format(20), '<table-cell formula="of:=4*5"/>')
        rows.append('<table-row number-rows-repeated="1048000"><table-cell/></table-row>')
        return zipped(
            **{"content.xml": f'<content><table name="flows">{"".join(rows)}</table></content>'}
        )

    for name, book in (("flows.xls", xls), ("flows.ods", ods)):
        instance = load({name: book(error=False)}, flows=None)
        assert cost(instance) == BY_AIR
        assert "1 hidden row is counted, first row 4" in said(instance)
        with pytest.raises(InputError, match=r"row 3, column 3: '(#N/A|=\(a formula)"):
            load({name: book(error=True)}, flows=None)


def test_a_long_table_is_the_same_in_chunks(load, monkeypatch):
    whole = load()
    for module in ("grid", "delimited"):
        monkeypatch.setattr(f"hubsolver.reading.tables.{module}.CHUNK", 6)
    assert load().digest == whole.digest
    frames = {"nodes": pd.read_csv(io.StringIO(NODES)), "flows": pd.read_csv(io.StringIO(FLOWS))}
    assert read(**frames).digest == whole.digest


def test_a_classic_model_says_when_it_borrows_the_fuzzy_factors(load):
    problem = Problem(load(distances=MATRIX), model="median", alpha=0.5)
    assert evaluate(problem, ["Ash", "Birch"]).cost == pytest.approx(90_800)
    assert "the fuzzy model's chi=0.4, gamma=0.4" in problem.notes[0]


def test_the_public_exports_give_their_known_costs(data):
    airports = read(nodes=data / "real/airports.csv", flows=data / "real/flights-airport.csv")
    for instance, hubs, expected in (
        (airports, ["ATL", "ORD"], 18_461_425_691.59),
        (read(data / "real/USA423data.zip"), [1, 2, 3], 524_710_695_128.2),
    ):
        problem = Problem(instance, model="median", chi=1, gamma=1, alpha=0.2)
        assert evaluate(problem, hubs).cost == pytest.approx(expected, rel=1e-12)
    with_costs = read(data / "single/100lt.txt")
    assert (airports.n, np.count_nonzero(with_costs.fixed_cost)) == (305, 100)
