"""What every result offers: a short text form, an HTML form and its figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self, cast

from generator.support.display import Displayed, Excerpt, Overview
from generator.support.errors import WearbenchError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from generator.plots.style import Figures

Drawn = Mapping[str, "Figure | None"]


def _no_findings(result: object) -> list[str]:
    return []


def _nothing(result: object) -> dict[str, Any]:
    return {}


@dataclass(frozen=True)
class Focus:
    """What the user asked for, which the frames of a result do not tell.

    Attributes:
        named: The estimators that were named; None for all.
        forecasts: Whether tasks were named.
        ran: The estimators that were fitted, with those that left no row.
    """

    named: tuple[str, ...] | None = None
    forecasts: bool = False
    ran: tuple[str, ...] = ()

    def on(self, frame: "pd.DataFrame") -> "pd.Series":
        """Whether each row is of a named estimator."""
        return frame["estimator"].isin(self.named or ()) | (self.named is None)


EVERYTHING = Focus()


@dataclass(frozen=True)
class Presentation:
    """How a result is shown. Each function takes the result, and is called only on demand.

    Results travel between processes, so a function is one of a module, or a `partial` of one.

    Attributes:
        findings: A few plain sentences.
        tables: Frames of text, by their captions.
        figures: By name; None for one that would be empty.
        paper: Also takes the arguments of `Tabulated.table`.
    """

    title: str
    findings: Callable[[Any], list[str]] = _no_findings
    tables: Callable[[Any], Mapping[str, "pd.DataFrame"]] = _nothing
    figures: Callable[[Any], Drawn] = _nothing
    focus: Focus = EVERYTHING
    paper: Callable[[Any, str, str | None], str] | None = None


class Result(Displayed):
    """The base of a frozen dataclass with `repr=False`. The function that makes one calls `_shown_as`."""

    # A slot, so that `vars(result)` and `dataclasses.asdict(result)` hold the result's data and nothing else.
    __slots__ = ("_presentation",)

    def plot(self) -> "Figures":
        """Draw the figures of this result's report.

        Returns:
            A dict of matplotlib figures by name. A notebook shows them all, or the one that you pick.
        """
        from generator.plots.style import Figures

        return Figures({name: figure for name, figure in self._shown().figures(self).items() if figure})

    def _shown_as(self, presentation: Presentation) -> Self:
        object.__setattr__(self, "_presentation", presentation)
        return self

    def _shown(self) -> Presentation:
        """A copy from `dataclasses.replace` has none, since its data may no longer be what was found."""
        return getattr(self, "_presentation", None) or Presentation(type(self).__name__)

    def _overview(self) -> Overview:
        shown, instance = self._shown(), cast("Any", self)
        names = ", ".join(f".{field.name}" for field in fields(instance) if field.repr)
        tables = [_excerpt(caption, table) for caption, table in shown.tables(self).items()]
        return Overview(shown.title, shown.findings(self), tables, f"See {names} and .plot().")

    def __setstate__(self, state: Any) -> None:
        """Pickle would fill the slot with `setattr`, which a frozen dataclass refuses."""
        for values in state if isinstance(state, tuple) else [state]:
            for name, value in values.items():
                object.__setattr__(self, name, value)


class Tabulated(Result):
    """A result that has tables for a paper."""

    __slots__ = ()

    def table(self, format: str = "markdown", of: str | None = None) -> str:
        """Tables for a paper. An error keeps two significant digits, and its value is rounded to match.

        Args:
            format: "markdown", or "latex" for a `tabular` that needs the package booktabs.
            of: One frame: "scores", "summary", "predictions" or "leaderboard". By default a suite gives
                its leaderboard, and another result each frame that has rows.

        Returns:
            The text, with names escaped. Of the predictions it has the metrics that rank.

        Raises:
            WearbenchError: If the format or frame is unknown, or there are no rows.
        """
        if not (paper := self._shown().paper):
            raise WearbenchError("a changed copy of a result has no table. Call table() on the original.")
        return paper(self, format, of)


def with_warnings(findings: list[str], warnings: list[str]) -> list[str]:
    """The count of warnings comes first, so that it is never among the sentences that are cut."""
    notice = f"Read .warnings before you rely on this ({len(warnings)} in all)."
    return [notice, *findings] if warnings else findings


def _excerpt(caption: str, table: "pd.DataFrame") -> Excerpt:
    table = table.loc[:, (table != "").any()]
    return Excerpt.of(caption, list(table.columns), table.astype(str).to_numpy().tolist())
