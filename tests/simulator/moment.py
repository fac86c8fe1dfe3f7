"""What a desk answers at one position. Each question is put once, however many invariants need its answer."""

from functools import cached_property

from indexdesk import BadInput, Stopped


class Moment:
    """It must be asked while it lasts: an invariant that compares with the past asks before the step."""

    def __init__(self, desk, indices):
        self.desk, self.indices, self._answers = desk, list(indices), {}

    def ask(self, method, *args, **options):
        """The answer, or the error that says why there is none."""
        key = method, args, *options.items()
        if key not in self._answers:
            try:
                self._answers[key] = getattr(self.desk, method)(*args, **options)
            except (BadInput, Stopped) as error:
                self._answers[key] = error
        return self._answers[key]

    def levels(self, index, view="official", fresh=False):
        """By day and variant, or None if they cannot be replayed."""
        rows = self.ask("levels", index, view=view, fresh=fresh)
        return None if isinstance(rows, Exception) else {(str(row.date), row.variant): row for row in rows}

    @cached_property
    def last_days(self):
        """Of the indices that have published."""
        return {index: max(levels)[0] for index in self.indices if (levels := self.levels(index))}

    def is_open(self, index):
        impacts = self.ask("impact", index, on=max(self.last_days.values()))
        return isinstance(impacts, Exception) or any(each.treatment != "none" for each in impacts)

    def notices(self, index):
        return [each for each in self.ask("notices") if each.index == index]

    def treatments(self, index):
        return {each.treatment for each in self.notices(index)}
