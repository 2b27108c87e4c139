"""One book's circulation, as simply as it can be said. The real desk must agree with it."""

from dataclasses import dataclass, field

PICKUP_DAYS = 7
MAX_RENEWALS = 2


@dataclass
class Model:
    """Each verb returns the code of its refusal, or None. Copies are interchangeable here."""

    shelved: int = 0
    withdrawn: int = 0  # UNAVAILABLE
    day: int = 0
    renewals: dict = field(default_factory=dict)  # by borrower, while the loan is open
    kept_until: dict = field(default_factory=dict)  # by member, in the order of the queue
    waiting: list = field(default_factory=list)

    def serve_queue(self):
        while self.shelved and self.waiting:
            self.shelved -= 1
            self.kept_until[self.waiting.pop(0)] = self.day + PICKUP_DAYS

    def borrow(self, member):
        if member in self.renewals:
            return "ALREADY_BORROWED"
        if self.kept_until.pop(member, None) is None:
            if not self.shelved:
                return "HELD_FOR_ANOTHER" if self.kept_until else "NO_COPIES_AVAILABLE"
            self.shelved -= 1
        self.renewals[member] = 0
        return None

    def give_back(self, member):
        if not (refusal := self.lose(member)):
            self.shelved += 1
        return refusal

    def lose(self, member):
        return "ALREADY_RETURNED" if self.renewals.pop(member, None) is None else None

    def renew(self, member):
        if member not in self.renewals:
            return "ALREADY_RETURNED"
        if self.waiting or self.renewals[member] == MAX_RENEWALS:
            return "RENEWAL_REFUSED"
        self.renewals[member] += 1
        return None

    def hold(self, member):
        if member in self.renewals:
            return "ALREADY_BORROWED"
        if member in self.waiting or member in self.kept_until:
            return "ALREADY_EXISTS"
        self.waiting.append(member)
        return None

    def cancel(self, member):
        if member in self.waiting:
            self.waiting.remove(member)
        elif self.kept_until.pop(member, None) is not None:
            self.shelved += 1
        else:
            return "VALIDATION_ERROR"
        return None

    def leave(self, member):
        if member in self.renewals:
            return "IN_USE"
        self.cancel(member)
        return None

    def add_copy(self):
        self.shelved += 1

    def set_availability(self, is_available):
        if self.renewals:
            return "COPY_ON_LOAN"
        if is_available:
            self.shelved, self.withdrawn = self.shelved + self.withdrawn, 0
        else:
            self.shelved, self.withdrawn = 0, self.withdrawn + self.shelved + len(self.kept_until)
            self.waiting, self.kept_until = [*self.kept_until, *self.waiting], {}
        return None

    def pass_days(self, days):
        self.day += days
        for member, last_day in list(self.kept_until.items()):
            if last_day < self.day:
                self.cancel(member)
