"""The reporting that the four papers' notebooks share: our trials beside the published figures."""

from collections.abc import Mapping

import pandas as pd
from sklearn.metrics import auc, roc_curve

from hypolib.experiments.published import about, published
from hypolib.experiments.trials import LOGISTIC, Trials
from hypolib.models import Detector, save
from hypolib.notebook.stage import Stage
from hypolib.pages import tables
from hypolib.plots import detectors


class Paper:
    """Shows a paper's figures and tables through `stage`, which keeps them for the report.

    A `number` is that of the paper's own table. Captions, and the figure by which a paper ranks its trials,
    are in `experiments/published.toml`.
    """

    def __init__(self, name: str, stage: Stage) -> None:
        source = about(name)
        self.name, self.stage, self._captions = name, stage, source["captions"]
        self._by = source["ranked_by"]
        self._also = None if self._by == "balanced" else self._by

    def chosen(self, results: Trials, method: str) -> Detector:
        """The model that the paper's figure of merit picks without seeing the test part."""
        return results.chosen(method, self._by)

    def roc_points(self, results: Trials, number: str, *methods: str) -> None:
        """Some methods and logistic regression in ROC space, beside the points of one of the paper's tables."""
        scores, paper = results.select({}, *methods, LOGISTIC).scores, published(self.name, number)
        figure = detectors.roc_points(scores[scores["part"] == "test"], paper, self._data)
        self.stage.figure(figure, self._caption("roc_points"), "roc_points", self._both_origins(paper))

    def roc_curves(self, results: Trials, test: pd.DataFrame, *methods: str) -> None:
        """The curves of the chosen models on the pooled `test` rows, with the paper's areas."""
        paper, curves = published(self.name, "roc"), {}
        for method in methods:
            model = self.chosen(results, method)
            curve = roc_curve(test["hypo"], model.decision_function(test[model.feature_names_in_]))[:2]
            curves[f"{method}: area {auc(*curve):.2f} (paper {paper.loc[method, 'auc']:.2f})"] = curve
        self.stage.figure(detectors.roc(curves), self._caption("roc"), "roc", self._both_origins(paper))

    def means(self, results: Trials, number: str, name: str = "") -> None:
        """A table of means over the trials, on every part."""
        self._table(tables.means_beside(results, published(self.name, number), self._also), number, name)

    def best(self, results: Trials, number: str, name: str = "", near_75: bool = False) -> None:
        """A table of the trials that did best on the test part, beside the honest choice and the mean."""
        table = tables.best_beside(results, published(self.name, number), self._by, self._also, near_75)
        self._table(table, number, name)

    def singletons(self, model: Detector, number: str) -> None:
        """A model's rules, beside a table whose columns and rows are the terms of two inputs."""
        paper = published(self.name, number)
        quoted = {
            f"IF {' AND '.join(term.replace(' ', ' is ') for term in (column, row))}": singleton
            for (row, column), singleton in paper.stack().items()
        }
        rules = model.rules().set_index("rule").rename(columns={"singleton": "ours"})
        self._table(tables.values_beside(rules, pd.Series(quoted), paper), number)

    def values(self, ours: Mapping[str, float], number: str) -> None:
        """Tuned values, beside the paper's."""
        paper, table = published(self.name, number), pd.DataFrame({"ours": ours}).rename_axis("parameter")
        self._table(tables.values_beside(table, paper["value"], paper), number)

    def finding(self, results: Trials, method: str) -> None:
        """How a method stands to chance and to logistic regression. Its AUC is the stage's headline."""
        self.stage.say(results.against_baselines(method, self._data), "finding")
        self.stage.write("headline.json", {f"{self.stage.name}_auc": results.means()[method]["auc"]})

    def finish(self, results: Trials, model: Detector) -> None:
        """Save one model, its search's fitness and every trial's scores, and finish the stage."""
        save(model, self.stage.out_dir / "model.json")
        self.stage.write("trials.parquet", results.scores)
        self.stage.plot(pd.DataFrame({"fitness": model.history_["fitness"]}).rename_axis("generation"))
        self.stage.finish(results.means())

    @property
    def _data(self) -> str:
        return "simulated data" if self.stage.origin.startswith("Simulated") else "real data"

    def _caption(self, name: str) -> str:
        return self._captions[name].format(**self.stage.parameters)

    def _both_origins(self, paper: pd.DataFrame) -> str:
        return f"{self.stage.origin} {paper.attrs['quoted']}"

    def _table(self, table: pd.DataFrame, number: str, name: str = "") -> None:
        name = name or f"table_{number}"
        self.stage.table(table, self._caption(name), name)
