"""Missions flown event by event. It shares no code and no formula with the package.

Every particle strikes one copy, and in a memory one cell. Time is in days of operation: while the
mission is down, the clock of the particles stands still and that of the recoveries runs on.
"""

import collections
import math

import numpy as np

# A copy with a duty is on at the start of each such stretch, which holds many scrubs.
CYCLE_DAYS = 20.0
# The outages of a mission that still lives are counted in each of so many spans of its time.
SPANS = 10


class Flight:
    """One mission. A copy is known by its assembly's copy, its name and its own number."""

    def __init__(self, parts, assemblies, random):
        self.parts, self.assemblies, self.random = parts, assemblies, random
        self.kinds = {part.name: part for part in parts}
        self.dead, self.back_at = set(), {}
        self.wrong = collections.defaultdict(set)

    def counts(self, part):
        whole = self.assemblies.get(part.assembly)
        return (whole.quantity if whole else 1), part.quantity

    def in_use(self, whole, alive):
        """Cold spares wait their turn."""
        return alive[: whole.needed] if whole.standby == "cold" else alive

    def copies(self, part, board):
        alive = [n for n in range(part.quantity) if (board, part.name, n) not in self.dead]
        return self.in_use(part, alive)

    def part_works(self, part, board, now):
        up = [self.back_at.get((board, part.name, n), 0) <= now for n in self.copies(part, board)]
        return sum(up) >= part.needed

    def board_works(self, name, board, now):
        own = (part for part in self.kinds.values() if part.assembly == name)
        return all(self.part_works(part, board, now) for part in own)

    def boards(self, name):
        whole = self.assemblies[name]
        alive = [n for n in range(whole.quantity) if self.board_works(name, n, math.inf)]
        return self.in_use(whole, alive)

    def works(self, part, now):
        if (name := part.assembly) not in self.assemblies:
            return self.part_works(part, 0, now)
        up = sum(self.board_works(name, board, now) for board in self.boards(name))
        return up >= self.assemblies[name].needed

    def is_struck(self, part, board, number, day, now):
        whole = self.assemblies.get(part.assembly)
        if day % CYCLE_DAYS > CYCLE_DAYS * (part.duty or 1) * (whole.duty if whole else 1):
            return False
        if whole and board not in self.boards(part.assembly):
            return False
        return number in self.copies(part, board)

    def gets_past_its_code(self, part, copy, day):
        draw = self.random.random
        if part.tmr_domains:
            if draw() > (part.essential_share or 1):
                return False
            words, cells, corrects, at_once = part.tmr_domains, 3, 1, part.unprotected_share
        elif part.ecc:
            words, cells, corrects = word_layout(part)
            at_once = part.multi_bit_share
        else:
            return True
        if draw() < (at_once or 0):
            return True
        wrong = self.wrong[copy, day * 24 // part.scrub_hours, int(draw() * words)]
        before = len(wrong)
        wrong.add(int(draw() * cells))
        return before == corrects < len(wrong)

    def strike(self, part, copy, day, now):
        """Whether it put the copy out."""
        caught = part.coverage is not None and self.random.random() < part.coverage
        if part.destructive and not caught:
            self.dead.add(copy)
            return True
        if self.back_at.get(copy, 0) > now or not self.gets_past_its_code(part, copy, day):
            return False
        missed = part.coverage is not None and not caught
        self.back_at[copy] = now + (part.uncaught_recovery_s if missed else part.recovery_s) / 86400
        return True

    def fly(self, events, days):
        """The day on which it is lost, and the day and the length of each outage."""
        outages, stopped = [], 0.0
        for day, row, board, number in events:
            part, now = self.parts[row], day + stopped
            copy = board, part.name, number
            if not self.is_struck(part, board, number, day, now):
                continue
            if not self.strike(part, copy, day, now) or self.works(part, now):
                continue
            if not self.works(part, math.inf):
                return day, outages
            ends = sorted(end for end in self.back_at.values() if end > now)
            length = next(end for end in ends if self.works(part, end)) - now
            outages.append((day, length))
            stopped += length
        return days, outages


def word_layout(part):
    return int(part.bits // part.word_bits), part.word_bits + part.check_bits, part.corrects or 1


def simulate(parts, rates, assemblies, days, missions, seed=0):
    """The loss, the outages a year, and the time down over the time up: each with its error."""
    random, by_name = np.random.default_rng(seed), {one.name: one for one in assemblies}
    sources, struck = [], []
    for row, (part, rate) in enumerate(zip(parts, rates, strict=True)):
        if part.ecc:
            words, cells, _ = word_layout(part)
            rate *= words * cells / part.bits
        for copy in np.ndindex(Flight(parts, by_name, None).counts(part)):
            sources.append((row, *copy))
            struck.append(rate)
    lost, edges = 0, np.linspace(0, days, SPANS + 1)
    alive, sums = np.zeros(SPANS), np.zeros((missions, 2, SPANS))
    for mission in range(missions):
        count = random.poisson(sum(struck) * days)
        which = random.choice(len(sources), count, p=np.divide(struck, sum(struck)))
        times = np.sort(random.uniform(0, days, count)).tolist()
        events = [(day, *sources[one]) for day, one in zip(times, which, strict=True)]
        end, outages = Flight(parts, by_name, random).fly(events, days)
        lost += end < days
        alive += np.clip(end - edges[:-1], 0, days / SPANS)
        for day, length in outages:
            sums[mission, :, int(day / days * SPANS)] += 365.25, length
    each, loss = (sums / alive).mean(axis=2), lost / missions
    means, errors = each.sum(axis=0), each.std(axis=0) * math.sqrt(missions)
    return np.array([loss, *means]), np.array([math.sqrt(loss * (1 - loss) / missions), *errors])
