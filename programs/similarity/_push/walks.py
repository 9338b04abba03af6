"""The vertex programs that take a batch of sources' walks out, and their meetings back.

The notation is that of `_walks`, and each source's index is a key. An entry at level l is worth
c^l times its value. One that can move a score by less than its source's `stride` goes on at random,
with a weight that keeps the mean: dropping walks would be biased wherever they funnel together.
The way back only averages, so an entry worth less than the source's `light` is left out of it,
and all those of one level lower no score by more than that.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import attrs

import pregel as pg

from .._shares import biased

#: A score may be above its estimate by this many standard deviations.
_DEVIATIONS = 4
#: Light entries are watched down to this many times below the limit.
_NEARLY = 3


@attrs.frozen
class Limits:
    decay: float
    #: The steps that a walk takes.
    levels: int
    #: The greatest variance that a score may have.
    variance: float
    #: The most that the light entries may take from a source's score with a twin.
    loss: float

    def may_reach(self, floor: pg.Expr, score: pg.Expr, noise: pg.Expr) -> pg.Expr:
        """Whether a score is at the floor, or so noisy that it could be."""
        unsure = (noise > self.variance) & ((floor - score) ** 2 < noise * _DEVIATIONS**2)
        return (score >= floor) | unsure


def _in_batch(v: pg.Row, start: int, end: int) -> pg.Expr:
    return (v.place >= start) & (v.place < end)


def _draw(v: pg.Row, turn: pg.Expr, seed: int) -> pg.Expr:
    return pg.random(pg.hash(turn, v.key, seed), v.index)


def _rounded(
    value: pg.Expr, noise: pg.Expr, odds: pg.Expr, effect: pg.Expr
) -> tuple[pg.Expr, pg.Expr]:
    """What an entry sends if it goes on. A unit of its value moves a score by at most `effect`."""
    sent = value / odds
    return sent, noise / odds + sent**2 * effect * (1 - odds)


@attrs.frozen
class Outward(pg.KeyedProgram):
    """After l supersteps `chance` is h_l, and `met` is D·h_l unless that is light.

    `noise` is the chance, times the variance that rounding has brought for each unit of score.
    The sum of `lost` estimates what the light entries would add to the score with a twin.
    The sources are the vertices whose `place` is from `start` to `end`.
    """

    limits: Limits
    start: int
    end: int
    seed: int

    direction = "in"

    def init(self, v: pg.Row) -> pg.Fields:
        walk = {"chance": 1.0, "noise": 0.0, "met": 0.0, "lost": 0.0, "goes": True}
        return {"keep": _in_batch(v, self.start, self.end), **walk}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        level = pg.superstep
        odds = pg.where(level > 0, pg.minimum(self._odds(src, src.chance, level), 1.0), 1.0)
        effect = src.potential * self.limits.decay**level
        chance, noise = _rounded(src.chance, src.noise, odds, effect)
        return {
            "when": src.goes,
            "chance": biased(chance / src.in_degree, edge),
            "noise": biased(noise / src.in_degree, edge),
        }

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"chance": pg.sum(msg.chance), "noise": pg.sum(msg.noise)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        level, chance = pg.superstep + 1, inbox.chance
        discount, odds = self.limits.decay**level, self._odds(v, chance, level)
        goes = _draw(v, level, self.seed) < odds
        # The first level ranks the sources whose scores are all small, so none of it is light.
        light = pg.where(level > 1, pg.lookup(v.light, v.key) / discount, 0.0)
        heavy, met = chance > light, chance * v.correction
        # The very light are mostly single rounded walks, whose squares would be far too great.
        lost = ~heavy & (chance > light / _NEARLY)
        return {
            "keep": goes | heavy,
            "goes": goes,
            "chance": chance,
            "noise": inbox.noise,
            "met": pg.where(heavy, met, 0.0),
            "lost": pg.where(lost, met * chance * discount / pg.minimum(odds, 1.0), 0.0),
        }

    def _odds(self, v: pg.Row, chance: pg.Expr, level: pg.Expr) -> pg.Expr:
        return chance * v.urge_out * (self.limits.decay**level / pg.lookup(v.stride, v.key))


@attrs.frozen(eq=False)
class Homeward(pg.KeyedProgram):
    """y_l = c·Q·y_(l+1) + D·h_l, from the last level of `meetings` to y_0, which is the `score`.

    `meetings[l]` has `index`, `key`, `met` and its `doubt`, the `noise` of `Outward`. That is
    averaged along with the score, so in the end `noise` estimates a bound on the score's variance.
    """

    limits: Limits
    start: int
    end: int
    meetings: Mapping[int, pg.Table]
    seed: int

    def init(self, v: pg.Row) -> pg.Fields:
        state = dict.fromkeys(["score", "noise", "met", "doubt"], 0.0)
        return {"keep": _in_batch(v, self.start, self.end), **state}

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        levels = max(self.meetings, default=0)
        for level in range(levels, 0, -1):
            if level in self.meetings:
                control.add(self.meetings[level])
            yield _Back(self.limits, levels, self.seed)
        yield _Home(self.limits)


@attrs.frozen
class _Averaging(pg.VertexProgram):
    limits: Limits

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        both = {"score": biased(src.score, edge), "noise": biased(src.noise, edge)}
        return {"when": src.score > 0, **both}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"score": pg.sum(msg.score), "noise": pg.sum(msg.noise)}

    def _averages(self, v: pg.Row, inbox: pg.Row) -> tuple[pg.Expr, pg.Expr]:
        share = self.limits.decay / pg.maximum(v.in_degree, 1)
        return inbox.score * share + v.met, inbox.noise * share + v.doubt


@attrs.frozen
class _Back(_Averaging):
    levels: int
    seed: int

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        level = self.levels - pg.superstep
        discount, (score, noise) = self.limits.decay**level, self._averages(v, inbox)
        heavy = (score > pg.lookup(v.light, v.key) / discount) | (v.met > 0)
        odds = score * v.urge_back * (discount / pg.lookup(v.stride, v.key))
        odds = pg.where((level == 1) & (v.met > 0), 1.0, odds)
        goes = heavy & (_draw(v, -level, self.seed) < odds)
        score, noise = _rounded(score, noise, pg.minimum(odds, 1.0), v.peak * discount)
        return {
            # The source's own entry stays, so that a level with no others does not end the run.
            "keep": goes | (v.index == v.key),
            "score": pg.where(goes, score, 0.0),
            "noise": pg.where(goes, noise, 0.0),
            "met": 0.0,
            "doubt": 0.0,
        }


class _Home(_Averaging):
    """The last step back. Scores under a floor that enough others reach are never stored."""

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        score, noise = self._averages(v, inbox)
        assured = pg.total(pg.max(v.score * v.assured), by=v.key)[v.key]
        floor = assured * (self.limits.decay * (1 - 1e-9))  # Less any round-off.
        stays = v.listed & (score > 0) & self.limits.may_reach(floor, score, noise)
        return {"keep": stays, "score": score, "noise": noise}
