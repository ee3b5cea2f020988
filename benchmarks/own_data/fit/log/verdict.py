"""The chosen model of a log's failures in words, with what the data cannot tell."""

from benchmarks.numerics.baselines import COMPARED
from benchmarks.numerics.intensity import IntensityFit, Summary
from benchmarks.own_data.candidates import (
    FEWEST_FAILURES,
    Candidate,
    Search,
    shows_ageing,
)

_CLOSE = 4.0  # in AIC: a rival within this is not ruled out
_LARGE = 0.25  # a change in a restoration, or a spread of log frailty, that would matter
_REPAIRS = {
    "minimal": "minimal repair",
    "partial": "partial repair",
    "renewing": "renewal by repair alone",
    "renewal": "renewal",
    "replacement": "PM that does nothing",
}


def described(subject: str, chosen: Candidate, fit: IntensityFit) -> str:
    """`subject` names the failures."""
    values = zip(fit.form.parameters, fit.values, strict=True)
    baseline = " and ".join(f"{name} {value:.5g}" for name, value in values)
    sentences = [f"{subject} follow a {_label(chosen)} intensity with {baseline}: '{chosen.name}'."]
    repair = chosen.upkeep.repair
    if repair == "minimal":
        sentences.append("Repair is taken as minimal: it leaves a machine as old as it was.")
    elif repair == "partial":
        age = "its age" if chosen.upkeep.memory == "all" else "the age gained since the event before"
        percent = _percent(fit.repair, fit.restorations["repair"])
        sentences.append(f"Repair is partial: it takes off a machine {percent} of {age}.")
    else:
        sentences.append("Each failure leaves a machine as good as new.")
    if "pm" in fit.restorations:
        age = "the age" if chosen.upkeep.memory == "all" else "the age gained since the PM before"
        sentences.append(f"A PM removes {_percent(fit.k, fit.restorations['pm'])} of {age}.")
    elif "pm" in fit.events:
        sentences.append("So does each PM.")
    if fit.frailty:
        sd, _, low, high = fit.frailty
        sentences.append(
            f"Machines differ in a way that no column records (frailty): the logarithm of their rates has the "
            f"standard deviation {sd:.2f} ({low:.2f} to {high:.2f}), and the intensity is the median machine's."
        )
    return " ".join(sentences)


def _label(candidate: Candidate) -> str:
    return candidate.form.replace("_", "-").replace("weibull", "Weibull")


def _percent(value: float, summary: Summary) -> str:
    *_, low, high = summary
    interval = f"{100 * low:.0f} to {100 * high:.0f} %" if low <= high else "very uncertain"
    return f"{100 * value:.0f} % ({interval})"


def caveats_on_repair(search: Search, chosen: Candidate) -> list[str]:
    """`search` compared the kinds of repair, or could not if it is `plain`."""
    assumed = _REPAIRS[chosen.upkeep.repair]
    if search.risk == "catastrophic" and (search.plain or len(search.upkeeps) == 1):
        return ["PM is taken to have no effect on them."] if search.has_pm else []
    if search.plain:
        return [
            f"The data cannot tell what repairs do: that takes {FEWEST_FAILURES} failures with a known time "
            f"since the one before."
        ]
    others = {c: fit for c, fit in search.fitted.items() if not c.upkeep.is_plain}
    usable = search.usable
    if chosen.upkeep.is_plain and others and not any(map(shows_ageing, others.values())):
        return [f"The rate does not clearly change with age, so the data cannot tell {assumed} from renewal."]
    rivals = []
    for repair in _REPAIRS:
        rival = _best(search, [c for c in search.fitted if c.upkeep.repair == repair])
        if rival and repair != chosen.upkeep.repair and _is_open(search, chosen, rival):
            rivals.append(_REPAIRS[repair])
    found = [f"The data cannot tell {assumed} from {' or '.join(rivals)}."] if rivals else []
    upkeep = chosen.upkeep
    twin = _best(
        search, [c for c in usable if c.upkeep.repair == upkeep.repair and c.upkeep.memory != upkeep.memory]
    )
    if twin and upkeep.memory and _is_close(search, chosen, twin):
        found.append(f"The data cannot tell memory {upkeep.memory} from memory {twin.upkeep.memory}.")
    return found


def other_caveats(search: Search, chosen: Candidate) -> list[str]:
    """On the form and the frailty."""
    found = []
    usable = search.usable
    rivals = [
        _best(search, [c for c in usable if c.form == form]) for form in COMPARED if form != chosen.form
    ]
    if forms := [_label(rival) for rival in rivals if rival and _is_close(search, chosen, rival)]:
        found.append(f"A {' or '.join(forms)} intensity fits about as well.")
    twin = Candidate(chosen.form, chosen.upkeep, not chosen.frailty)
    if not chosen.frailty and (fit := search.fitted.get(twin)) and fit.frailty:
        if fit.frailty[3] > _LARGE:
            found.append(
                f"The data cannot tell whether machines differ in unrecorded ways: a frailty with a standard "
                f"deviation of up to {fit.frailty[3]:.2f} fits too. The model has none."
            )
    elif (
        chosen.frailty
        and (rival := _best(search, [c for c in usable if not c.frailty]))
        and _is_close(search, chosen, rival)
    ):
        found.append(f"The data cannot tell this frailty from none: '{rival.name}' fits about as well.")
    return found


def _best(search: Search, candidates: list[Candidate]) -> Candidate | None:
    return min(candidates, key=search.aic, default=None)


def _is_close(search: Search, chosen: Candidate, rival: Candidate) -> bool:
    return search.aic(rival) < search.aic(chosen) + _CLOSE


def _is_open(search: Search, chosen: Candidate, rival: Candidate) -> bool:
    """A rival that contains the chosen model is always close. It counts if it allows a large change."""
    fit, own = search.fitted[rival], search.fitted[chosen]
    extra = fit.restorations.keys() - own.restorations.keys()
    if not extra or not _is_close(search, chosen, rival):
        return _is_close(search, chosen, rival)
    assumed = {"pm": own.k, "repair": own.repair if chosen.risk == "minor" else 1.0}
    narrow = all(abs(end - assumed[event]) < _LARGE for event in extra for end in fit.restorations[event][2:])
    return not narrow
