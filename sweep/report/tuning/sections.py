"""A tuning's sections of the page, whose tables and figures its MLflow run carries too."""

import io
from dataclasses import replace

from sweep.report.blocks import Block, Headline, Section
from sweep.report.canvas import Figure, palette
from sweep.report.results.comparison import pairwise_table
from sweep.report.results.comparison_figures import mean_gaps
from sweep.report.table import Columns, Table, number, percent, table_of
from sweep.report.tuning import discounts, figures, settings
from sweep.study.columns import Row
from sweep.tuning.result import TuningResult
from sweep.workspace.files import write_cells
from sweep.workspace.searches import SearchProgress


class TuningReport:
    """`tables` has each one by the name of its CSV file."""

    def __init__(self, result: TuningResult) -> None:
        self.result = result
        self.colours = palette(result.tuners.named if result.tuners else ())
        self.tables = {name: table for name, table in self._tables().items() if table}
        self.figures = {figure.name: figure for figure in self._figures() if figure}

    def _tables(self) -> dict[str, Table | None]:
        result = self.result
        tables: dict[str, Table | None] = {}
        if result.tuners and result.production:
            tables["contest"] = settings.tuners_table(result, result.tuners)
            tables["tests"] = pairwise_table(result.tuners, [], settings.title_of, "tuners")
            tables["title"] = settings.production_table(result, result.production)
        if result.fleet:
            tables["fleet"] = discounts.redesigns_table(result.fleet)
        if result.effects:
            tables["effects"] = settings.effects_table(result.effects)
        if result.effort_front:
            tables["effort_front"] = settings.effort_table(result, result.effort_front)
        if result.discounts:
            tables["discounts"] = discounts.front_table(result, result.discounts)
        if result.discounts and result.discounts.elasticities:
            tables["elasticities"] = discounts.elasticities_table(result.discounts)
        if result.importance:
            tables["importance"] = settings.importance_table(result.importance)
        if result.ablation:
            tables["ablation"] = settings.ablation_table(result, result.ablation)
        return tables

    def _figures(self) -> list[Figure | None]:
        result = self.result
        drawn = [
            figures.history(result.trials, self.colours),
            figures.work(result.trials, result.tolerance),
        ]
        if result.tuners:
            drawn.append(mean_gaps(result.tuners, self.colours, "contest", settings.title_of))
        if result.fleet:
            drawn.append(figures.fleet(result.trials_of("discounts"), result.fleet))
        if result.importance:
            drawn.append(figures.importance(result.importance))
        if result.effects:
            drawn.append(figures.effects(result.effects, self.colours["taguchi"]))
        if front := result.effort_front:
            axes = {"evaluations": "evaluations per run", "gap": "mean gap (%)"}
            drawn.append(figures.front("effort_front", result.trials_of("optuna"), front, axes))
        if found := result.discounts:
            word = "knee" if found.goal == "tradeoff" else "cheapest"
            labels = {trial: word * (trial == found.winner) for trial in found.front}
            axes = {"depth": "depth of discount (%)", "cost": "network cost"}
            drawn.append(figures.front("discounts", result.trials_of(found.search), labels, axes))
        return drawn

    def files(self) -> dict[str, bytes]:
        files = {f"{name}.png": figure.png for name, figure in self.figures.items()}
        for name, table in self.tables.items():
            write_cells(text := io.StringIO(), table.as_data())
            files[f"{name}.csv"] = text.getvalue().encode()
        return files

    def answers(self, is_alone: bool) -> list[Section]:
        """The chosen settings, and the chosen discounts. Without a sweep there is room for more."""
        result = self.result
        sections = []
        if found := result.tuners:
            summary = [settings.chosen_settings(result, found)]
            if is_alone and result.own and result.ablation:
                summary.append(self.tables["ablation"])
            details: list[Block] = [
                settings.tuning_headline(result, found),
                figures.gap_by_effort(found, self.colours),
            ]
            sections.append(Section("The tuned settings", summary, details))
        title = Headline("The tuned discount factors")
        opening = [] if sections else [title]
        if fleet := result.fleet:
            table = discounts.chosen_discounts(fleet, result.tuned_discounts)
            sections.append(Section(title, [table], [*opening, *discounts.fleet_details(fleet)]))
        elif result.discounts:
            sections.append(
                Section(title, [discounts.discount_outcome(result, result.discounts)], opening)
            )
        return sections

    def production(self) -> Section:
        outcome = settings.production_outcome(self.result) if self.result.production else None
        return Section("Settings for production", [outcome])

    def paper_blocks(self) -> list[Block]:
        """The paper's table 9 and figure 7."""
        table = settings.table_9(self.result)
        if not table:
            return []
        effects = self.figures["effects"]
        caption = f"The paper's figure 7. {effects.caption}"
        return [
            table,
            replace(effects, name="paper-figure-7", caption=caption, is_named_alone=True),
        ]

    def details(self) -> Section:
        blocks: list[Block] = [*self.tables.values(), *self.figures.values()]
        return Section("The tuning in detail", details=blocks, is_folded=True)


def unfinished_section(
    searches: dict[str, SearchProgress], trials: list[Row], has_result: bool
) -> Section:
    """A tuning that is running, or was stopped."""
    columns: Columns[str] = {
        "search": str,
        "trials done": lambda name: number(searches[name].trials_done),
        "of": lambda name: number(searches[name].trials),
        "leader's estimated gap": lambda name: percent(searches[name].estimated_gap, 3),
        "leader": lambda name: searches[name].leader_in_words,
    }
    words = [
        Headline("This tuning is unfinished."),
        "Its leaders have not been tested on held-out cases. To go on, repeat its command. To "
        "choose from the trials so far, add --finish.",
        *(["The tuned settings below are those of an earlier tuning."] if has_result else []),
    ]
    table = table_of("The searches so far", list(searches), columns) if searches else None
    figure = figures.history(trials, palette(searches)) or figures.work(trials, None)
    return Section("The tuning so far", [*words, table, figure])
