import pytest

from hubsolver import InputError, Settings
from hubsolver.request import READING
from sweep.study.catalog import CONF, PUBLISHED
from sweep.study.estimates import publishing_advice
from sweep.study.schema import Cases
from tests.here import designed, planned
from tests.processes import ROOT, hubsweep, rows


def test_the_papers_study_is_its_26_cases():
    cases = planned("paper").cases
    assert (len(cases), sum(case.total for case in cases)) == (26, 1300)
    assert (cases[0].label, cases[-1].label, cases[0].first_model) == ("10H1", "100H14", "crisp")


@pytest.mark.parametrize(
    "name", sorted({p.stem for p in (CONF / "studies").iterdir()} - {"orlib", "single"})
)
def test_a_shipped_study_has_cases_with_distinct_names(name):
    cases = planned(name).cases
    assert len({(case.label, case.settings_name) for case in cases}) == len(cases) > 0


def test_single_has_a_published_cost_for_every_case_as_it_was_published(data):
    cases = planned("single", f"data={data}", "settings=paper").cases
    published = sorted(float(row["cost"]) for row in rows(PUBLISHED / "published-single.csv"))
    assert sorted(case.best_known for case in cases) == published
    assert len({case.label for case in cases}) == 100
    assert not planned("single", f"data={data}", "cases.0.alpha=0.5").cases[0].best_known


def test_capacities_are_part_of_a_key_only_where_they_apply(data):
    single = "{file: ap/10.3, p: 3, allocation: single, capacities: [none, ap/CapL.10]}"
    lines = f"cases=[{{file: ap/10.3, p: 3, capacities: none}}, {single}]"
    plan = planned("smoke", f"data={data}", lines).cases
    before = planned("smoke", f"data={data}", "cases=[{file: ap/10.3, p: 3}]").cases[0]
    assert [case.options.allocation for case in plan] == ["multiple", "single", "single"]
    assert plan[0].key == before.key


def test_a_cases_first_replicate_alone_computes_the_bound(tmp_path):
    (tmp_path / "bounded.yaml").write_text("{method: ga, bound: true}")
    first, *rest = planned("smoke", f"settings={tmp_path}/bounded.yaml").cases[0].replicates("ga1")
    plain = planned("smoke").cases[0].replicates("ga1")
    assert (first.search.settings.bound, first.seed) == (True, plain[0].seed)
    assert [each.key for each in rest] == [each.key for each in plain[1:]]


def test_orlib_has_a_published_cost_for_every_case(data, monkeypatch):
    cases = planned("orlib", f"data={data}").cases
    assert len(cases) == 74
    assert all(case.best_known and case.count("ga2") == 0 for case in cases)
    monkeypatch.delenv("HUBSWEEP_DATA", raising=False)
    with pytest.raises(InputError, match="data=FOLDER"):
        planned("orlib")


def test_a_seed_comes_from_a_replicates_identity_not_its_place():
    def keys(*overrides):
        return {
            r.key for case in planned("smoke", *overrides).cases for r in case.replicates("ga1")
        }

    assert keys() < keys("cases.0.generate=[30,20,10]", "replicates.ga1=9")
    assert not keys() & keys("seed=2")


def test_paths_start_from_the_study_file_however_it_is_saved(tmp_path):
    (tmp_path / "ap").write_text("2\n0 0\n3000 4000\n1 2\n3 4\n1\n3\n0.75\n2\n")
    (tmp_path / "own.yaml").write_text("population: 5")
    text = (
        "name:\xa0007\r\ncases:\r\n  - {file: ap, existing: [1], p: 1}  # Ação, Москва\r\n"
        "settings: own.yaml\r\n"
    )
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        made = planned(tmp_path / "s.yaml")
        assert (made.file.study.name, made.cases[0].settings.population) == ("007", 5)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("replicats.ga1=2", "replicats: unknown key; did you mean 'replicates'"),
        ("cases.0.alfa=0.2", "cases.0.alfa: unknown key; did you mean 'alpha'"),
        ("tune.discounts.gama=[0,1]", "did you mean 'gamma'"),
        ("cases.0.p=11", "cases.0: .*p is 11"),
        ("cases.0.p=few", "cases.0.p.0: should be a whole number of hubs or 'free'"),
        ("cases.3.p=1", "a list with places 0 to 0"),
        ("cases.0.first=0", "first is for a file"),
        ("cases.0.generate=0", "0 nodes"),
        ("cases.0.generate=5000", "5,000 nodes"),
        ("replicates.ga1=300000", "1,200,008 replicates, but the limit is 1,000,000"),
        ("cases.0.demand_seed=1", "demand_seed needs demand_spread"),
        ("name=../x", "cannot name a folder"),
        ("format=2", "format"),
        ("settings=[papr]", "did you mean 'paper'"),
        ("seed", "an override is key=value"),
        ("tune.ranges.population=[9,3]", r"population: should be a range \[low, high\]"),
        ("tune.method=optun", "did you mean 'optuna'"),
        ("cases.0.model=medium", "should be one of fuzzy, crisp, median, center"),
        ("tune.ranges.mutaton=[0,1]", "did you mean 'mutation'"),
        ("tune.discounts={alpha: [0.5, 0.6]}", "not below chi"),
        ("tune.holdout={generate: 10, p: 2}", "also trained on"),
    ],
)
def test_a_bad_study_is_refused_up_front(override, message):
    with pytest.raises(InputError, match=message):
        planned("smoke", override)
        designed("smoke", override)


def test_held_out_instances_are_not_trained_on():
    for name in ("smoke", "paper"):
        design = designed(name)
        assert design.holdout
        assert not {c.instance for c in design.train} & {c.instance for c in design.holdout}


def test_the_memetic_searchs_own_cases_may_not_be_held_out_ones():
    overlap = "tune.memetic.cases=[{generate: 50, instance_seed: 11, p: 6}]"
    with pytest.raises(InputError, match=r"tune\.memetic\.cases: 50H6.* is also trained on"):
        designed("paper", overlap)


def test_one_run_a_case_is_suggested_only_when_publishing_would_dominate():
    many = planned("smoke", "replicates.ga1=20000").cases
    assert "publish=case" in publishing_advice(many, "replicate")
    assert publishing_advice(many, "case") is None
    assert publishing_advice(planned("paper").cases, "replicate") is None


@pytest.mark.system
def test_a_dry_run_lists_the_plan_and_writes_nothing(tmp_path):
    assert "4 cases, 24 replicates" in hubsweep("run", "smoke", "--dry-run", cwd=tmp_path).stdout
    assert not list(tmp_path.iterdir())


def test_an_instance_stands_for_one_search_with_the_default_settings():
    made = planned(ROOT / "examples/brazil.xlsx", "p=[3,4]", "alpha=0.2", "seed=5")
    assert (made.file.study.name, made.file.study.seed) == ("brazil", 5)
    assert [
        (c.options.p, c.options.alpha, c.first_model, c.total, c.settings) for c in made.cases
    ] == [(p, 0.2, "fuzzy", 1, Settings()) for p in (3, 4)]
    with pytest.raises(InputError, match="alfa: unknown key; did you mean 'alpha'"):
        planned(ROOT / "examples/brazil", "alfa=1")


def test_a_study_file_of_any_name_is_still_a_study(tmp_path):
    (tmp_path / "plan.json").write_text('{"cases": [{"generate": 5, "p": 1}]}')
    assert planned(tmp_path / "plan.json").cases[0].total == 50


def test_an_instance_is_tuned_and_judged_on_different_draws():
    design = designed(ROOT / "examples/brazil", "p=6")
    assert len({case.instance for case in design.train + design.holdout}) == 16
    assert (design.scope.held_out, design.scope.network) == (True, "brazil")
    # Under center demand plays no part, so its draws would all be the training case.
    assert not designed(ROOT / "examples/brazil", "p=6", "model=center").scope.held_out


def test_a_case_takes_every_option_of_reading(tmp_path):
    assert set(READING) <= set(Cases.model_fields)
    (tmp_path / "od.csv").write_text("year,from,to,pax,t,dist\n1,a,b,5,1,10\n2,a,b,7,1,10\n")
    line = "{flows: od.csv, distances: od.csv, p: 1, model: median, "
    line += "flow_column: pax, where: year=2, distance_unit: nmi}"
    (tmp_path / "s.yaml").write_text(f"cases: [{line}]")
    for overrides in ((), ("cases.0.where={year: [2]}",)):
        made = planned(tmp_path / "s.yaml", *overrides)
        (instance,) = made.cache.instances.values()
        assert (instance.flow.sum(), instance.distance.max()) == (7, pytest.approx(18.52))


def test_names_keep_their_digits_and_counts_may_be_powers_of_ten():
    study = planned("smoke", "name=1.10", "replicates.ga1=1e3", "cases.0.alpha=0.10").file.study
    assert (study.name, study.replicates.ga1, study.cases[0].alpha) == ("1.10", 1000, [0.1])
    assert planned("smoke", "name=1e3").file.study.name == "1e3"
    with pytest.raises(InputError, match="ga1: should be a valid integer"):
        planned("smoke", "replicates.ga1=1.55e1")


def test_a_default_is_noted_once_and_any_other_note_names_its_file(tmp_path):
    for name in ("north", "south"):
        (folder := tmp_path / name).mkdir()
        (folder / "nodes.csv").write_text("name,x,y\nA,0,0\nB,1,0\nC,0,1\n")
        (folder / "flows.csv").write_text("from,to,flow\nA,B,1\n")
    plan = planned(
        "smoke",
        f"data={tmp_path}",
        "cases=[{file: [north, south], p: 1, transport: {direct_below: 0}}]",
    )
    assert "where no fixed_cost is given, it is 0 at every node" in plan.notes
    idle = [note.split(":")[0] for note in plan.notes if "no flow names 1 " in note]
    assert idle == ["north", "south"]


def test_the_published_tables_are_found_without_a_copy_beside_the_instances(tmp_path):
    line = "{label: CAB, generate: 20, p: 2, alpha: 0.2}"
    options = f"data={tmp_path}", f"cases=[{line}]"
    assert any("a published cost is not used" in note for note in planned("orlib", *options).notes)
    (tmp_path / "published.csv").write_text("dataset,n,p,alpha,cost\nCAB,20,2,0.2,5")
    assert planned("orlib", *options).cases[0].best_known == 5
