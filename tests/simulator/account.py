"""The simulator's own account of what stands on record, kept from the steps that the desk accepted."""

import re
from collections import defaultdict

from ledger.events import indices
from ledger.events.selections import SelectionMade
from tests.simulator.desks import HAS_MAINTENANCE

KEYS = {
    "securities": ("id", "from"),
    "prices": ("date", "id"),
    "fx": ("date", "base", "quote", "fixing"),
    "rates": ("date", "id"),
    "taxes": ("from", "country"),
    "actions": ("ex_date", "id", "type"),
    # A composition is one fact, of several rows.
    "weights": ("date", "index"),
    "holidays": ("calendar", "date"),
    "shares": ("date", "id"),
    "universe": ("date", "universe", "id"),
    "reference-prices": ("date", "id"),
    "attributes": ("id", "from", "attribute"),
}
_PASSES = re.compile(r"(\w+)'s treatment of the (\w+) of (\w+) on (\S+) .* passes to the .* on (\S+)")
NOT_TERMS = ("on", "votes", "erratum")


class Account:
    def __init__(self):
        self.rulebooks, self.facts = {}, {}
        self.treatments, self.disruptions = {}, {}
        self.proposed, self.approved = {}, {}
        # By position, the facts that the commit replaced.
        self._replaced, self._moved = {}, {}
        self._selections = defaultdict(dict)

    def rows(self, kind):
        return [row for (of, _), rows in self.facts.items() if of == kind for row in rows]

    def motions(self, index):
        return [each for each in self.approved.values() if each["index"] == index]

    def note(self, step, result, position):
        """Takes in a step that made a commit."""
        args, options = step.args, step.options
        match step.method:
            case "define":
                self.rulebooks[args[0]["id"]] = args[0]
            case "import_" if "mapping" in options:
                (row,) = args[1]
                split = {"ex_date": row["execution_date"], "id": row["ticker"], "type": "split"}
                self._state(position, _grouped("actions", [split | {"ratio": row["split_to"] / row["split_from"]}]))
            case "import_":
                self._state(position, _grouped(*args))
                self._move_treatments(position, _PASSES.findall("\n".join(result.notes)))
            case "retract":
                self._state(position, dict.fromkeys(_grouped(*args), ()))
                self._move_treatments(position, _PASSES.findall("\n".join(result.notes)))
            case "revert":
                self._state(position, self._replaced[args[0]])
                self._move_treatments(position, [(*about, new, old) for *about, old, new in self._moved[args[0]]])
            case "treat":
                row = dict(zip(("index", "id", "ex_date", "treatment"), args, strict=True)) | options
                self.treatments[*args[:3], options.get("type")] = row
            case "disruption.declare":
                self.disruptions[_target(options), options["since"]] = options
            case "disruption.lift":
                latest = max(key for key in self.disruptions if key[0] == _target(options))
                self.disruptions[latest] = self.disruptions[latest] | {"lifted": options["on"]}
            case "disruption.retract":
                del self.disruptions[_target(options), options["since"]]
            case "committee.propose":
                terms = {key: value for key, value in options.items() if key not in NOT_TERMS}
                self.proposed[result] = {"kind": args[0], "index": args[1], **terms}
                if "votes" in options:
                    self._approve(result)
            case "committee.decide" if result == "approved":
                self._approve(args[0])

    def note_selections(self, desk):
        """A replay reads the selections on record and makes none, so their weights are taken from the desk."""
        for index, rules in self.rulebooks.items():
            if rules.get("composition", {}).get("method") != "rules":
                continue
            known, made = self._selections[index], {str(each.rebalance_date): each for each in desk.selections(index)}
            for day in sorted({*known, *made}):
                key, selection = ("weights", (day, index)), made.get(day)
                if selection == known.get(day):
                    continue
                if selection and selection.rebalances:
                    self.facts[key] = _selected(desk, index, selection, rules)
                elif any("selected" in row for row in self.facts.get(key, ())):
                    self.facts[key] = ()
            self._selections[index] = made

    def _state(self, position, stated):
        before = {key: self.facts.get(key, ()) for key in stated}
        self._replaced[position] = {key: rows for key, rows in before.items() if rows != stated[key]}
        self.facts |= stated

    def _move_treatments(self, position, moves):
        """Those that the desk says have moved with their actions."""
        self._moved[position] = moves
        for index, type_, id_, old, new in moves:
            self.treatments[index, id_, new, type_] = self.treatments.pop((index, id_, old, type_)) | {"ex_date": new}

    def _approve(self, id_):
        motion = self.proposed[id_]
        if rescinds := motion["kind"] == "rescind":
            motion = self.approved.pop(motion["motion"])
        else:
            self.approved[id_] = motion
        if weights := motion.get("weights"):
            each = {"date": motion["effective"], "index": motion["index"]}
            rows = [each | {"id": member, "weight": weight} for member, weight in weights.items()]
            self.facts["weights", tuple(each.values())] = () if rescinds else rows


def memberships(desk, index):
    """A parent's members as they are recorded with its levels."""
    standing = {}
    for _, batch in desk._ledger.read().entries(indices.Memberships, index):
        standing |= {(each.date, each.id): None if batch.retracts else each.model_dump() for each in batch.facts}
    return list(filter(None, standing.values()))


def parents(rules):
    universe = rules.get("composition", {}).get("universe", {})
    return [*[universe.get("id")] * ("id" in universe), *universe.get("without", ())]


def _selected(desk, index, selection, rules):
    if HAS_MAINTENANCE:
        return _composition(desk, index, selection)
    each = {"date": str(selection.rebalance_date), "index": index, "selected": str(selection.selection_date)}
    if rules["composition"].get("fixing") == "selection":
        each["fixing_date"] = each["selected"]
    return [each | {"id": id_, "weight": weight} for id_, weight in _weights(desk, index, selection).items()]


def _composition(desk, index, selection):
    """With the capping factors and the runners-up, which no report shows."""
    batches = desk._ledger.read().at(selection.commit).entries(indices.Compositions, index)
    made = [each for _, batch in batches for each in batch.facts if each.date == selection.rebalance_date][-1]
    each = {"date": str(made.date), "index": index, "selected": str(selection.selection_date)}
    each |= {"fixing_date": made.fixing_date, "by_factors": made.by_factors, "reserves": made.reserves}
    factors = made.capping_factors or {}
    return [each | {"id": id_, "weight": w, "capping_factor": factors.get(id_)} for id_, w in made.members.items()]


def _weights(desk, index, selection):
    """The start and a rebalance may be selected for on one day, and the desk then reports only the later."""
    report = desk.selection(index, selection.selection_date)
    if report.rebalance_date == selection.rebalance_date or not hasattr(desk, "_ledger"):
        return {row.id: row.weight for row in report.candidates if row.selected}
    made = desk._ledger.read().at(selection.commit).entries(SelectionMade, index, after=selection.commit - 1)
    return [each.weights for _, each in made if each.rebalance == selection.rebalance_date][-1]


def _grouped(kind, rows):
    found = defaultdict(list)
    for row in rows if kind in KEYS else ():
        if row.get("split", 1) != 1:
            found |= _grouped(
                "actions", [{"ex_date": row["date"], "id": row["id"], "type": "split", "ratio": row["split"]}]
            )
        found[kind, tuple(map(row.get, KEYS[kind]))].append({key: row[key] for key in row if key != "split"})
    return found


def _target(options):
    return options.get("security") or options.get("exchange") or "all"
