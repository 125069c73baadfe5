"""Fits a LifePrior to the shapes that the product itself computes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecast_cells import Array, Case, Cell, Product, alone, errors, halves, lives, made_up_cells

# These follow analytics/prior.cpp and its header.
PACE, AGE, MARGIN, START, SIZE = 0, 7, 8, 9, 11
HIDDEN_PACE = 0.2
NETWORKS, UNITS_EACH = 6, 8

MADE_UP_WEIGHT = 0.25
WEIGHT_DECAY = 0.0015
STEPS, BATCH = 700, 128
PEER_REACHES = (2.0, 4.0, 8.0)


@dataclass(frozen=True)
class Prior:
    offset: float
    units: Array
    spread: Sequence[float] = (0, 0, 0, 0)
    peer_reach: float = 1
    alone_sigmas: float = 1
    fleet_sigmas: float = 1

    def median(self, shapes: Array) -> Array:
        hidden = np.tanh(shapes @ self.units[:, 2:].T + self.units[:, 1])
        return np.array(self.offset + straight(shapes) + hidden @ self.units[:, 0])

    def numbers(self) -> list[float]:
        return [self.offset, *self.spread, self.peer_reach, self.alone_sigmas, self.fleet_sigmas,
                *self.units.ravel().tolist()]

    def source(self) -> str:
        def listed(values: Sequence[float]) -> str:
            return ", ".join(f"{value:.3f}" for value in values)

        units = "".join(f"  {{{listed(unit[:2])}, {{{listed(unit[2:])}}}}},\n".replace(", ", ",")
                        for unit in self.units)
        return f"""\
// Written by `bench/run forecast --fit`, from cells measured by Severson et al. (2019, CC BY 4.0),
// Attia et al. (2020), Ma et al. (HUST, 2022), Zhu et al. (Tongji, 2022), Saha and Goebel (NASA
// Ames, 2007) and CALCE (University of Maryland).

#include "gaugeway/analytics/prior.hpp"

namespace gaugeway::analytics {{
namespace {{

// clang-format off
// NOLINTBEGIN(modernize-use-std-numbers)
constexpr LifePrior kPrior = {{
 .offset = {self.offset:.3f},
 .spread = {{{listed(self.spread)}}},
 .peer_reach = {self.peer_reach:.3f},
 .alone_sigmas = {self.alone_sigmas:.3f},
 .fleet_sigmas = {self.fleet_sigmas:.3f},
 .units = {{{{
{units} }}}}}};
// NOLINTEND(modernize-use-std-numbers)
// clang-format on

}}  // namespace

const LifePrior& built_in_prior() {{
  return kPrior;
}}

}}  // namespace gaugeway::analytics
"""


def straight(shapes: Array) -> Array:
    return np.array(-np.log(np.exp(shapes[..., PACE]) + HIDDEN_PACE))


def train(shapes: Array, truth: Array, weights: Array) -> Prior:
    """The mean of a few small networks, each led by Adam to the least absolute error."""
    random = np.random.default_rng(0)
    # Blurred, the age and the early health cannot serve to recognise a laboratory.
    blur = np.zeros(SIZE + 1)
    blur[[1 + AGE, 1 + START]] = 0.9, 0.4
    inputs = np.c_[np.ones(len(shapes)), shapes]
    wanted = truth - straight(shapes)
    batches = random.choice(len(truth), (STEPS, NETWORKS, BATCH), p=weights / weights.sum())
    parts = [random.normal(0, 0.2, (NETWORKS, SIZE + 1, UNITS_EACH)),
             random.normal(0, 0.2, (NETWORKS, UNITS_EACH, 1)), np.zeros((NETWORKS, 1, 1))]
    means, squares = ([np.zeros_like(part) for part in parts] for _ in range(2))
    for step, batch in enumerate(batches):
        first, heights, offsets = parts
        x = inputs[batch] + random.normal(size=(BATCH, SIZE + 1)) * blur
        hidden = np.tanh(x @ first)
        miss = hidden @ heights + offsets - wanted[batch][..., None]
        # A miss in the cycles left matters as far as they are a share of the whole life.
        matters = 0.25 + 1 / (1 + np.exp(-truth[batch][..., None]))
        slope = matters * miss / np.sqrt(miss ** 2 + 0.01) / BATCH
        inner = slope * heights.transpose(0, 2, 1) * (1 - hidden ** 2)
        gradients = [x.transpose(0, 2, 1) @ inner + 2 * WEIGHT_DECAY * first,
                     hidden.transpose(0, 2, 1) @ slope + 2 * WEIGHT_DECAY * heights,
                     slope.sum(axis=1, keepdims=True)]
        for part, mean, square, gradient in zip(parts, means, squares, gradients):
            mean += 0.1 * (gradient - mean)
            square += max(0.01, 1 / (step + 1)) * (gradient ** 2 - square)
            part -= 0.04 * (1 - step / STEPS) * mean / (np.sqrt(square) + 1e-8)
    units = np.concatenate([parts[1] / NETWORKS, parts[0].transpose(0, 2, 1)], axis=2)
    return Prior(float(parts[2].mean()), units.reshape(-1, SIZE + 2))


def sigmas_needed(cases: Sequence[Case], rows: Array) -> Array:
    """How many times as wide each interval had to be to hold the truth."""
    seen = np.array([case.seen for case in cases])
    low, high, truth = (np.log(np.maximum(end - seen, 1e-9))
                        for end in (rows[:, 1], rows[:, 2], lives(cases)))
    return np.array(abs(2 * truth - low - high) / np.maximum(high - low, 1e-9))


class Fitter:
    def __init__(self, product: Product, cells: Sequence[Cell]) -> None:
        self._product, self._cells = product, cells
        self._networks: dict[frozenset[str], Prior] = {}
        random = np.random.default_rng(0)
        rows, groups, weights = [], [], []
        for cell in [*cells, *made_up_cells()]:
            made_up = cell.group == "made up"
            for threshold in [cell.threshold_pct] + ([] if made_up else [70, 75, 85, 90]):
                life = cell.life_to(threshold)
                if cell.smooth_pct[:5].max() < threshold + 4:
                    continue
                # Evenly over the whole life, so that no share of it is favoured.
                for share in (np.arange(10) + random.random(10)) / 10:
                    last = int(share * life)
                    # Some batteries are first seen when already used.
                    first = int(last * random.uniform(0, 0.8)) if random.random() < 0.1 else 0
                    if np.count_nonzero((cell.cycles >= first) & (cell.cycles <= last)) < 5:
                        continue
                    cycles, *shape = product.shape(cell, first, last, threshold)
                    rows.append([np.log((life - last) / cycles), *shape])
                    groups.append(cell.group)
                    weights.append(3.0 if threshold == cell.threshold_pct else 1.0)
        self._truth, self._shapes = np.array(rows)[:, 0], np.array(rows)[:, 1:]
        self._groups, self._weights = np.array(groups), np.array(weights)
        # A large set says more than a small one, but its cells are much alike.
        for group in set(groups):
            own = self._groups == group
            size = sum(cell.group == group for cell in cells)
            self._weights[own] *= np.sqrt(max(size, 1)) / self._weights[own].sum()

    def _network(self, *left_out: str) -> Prior:
        key = frozenset(left_out)
        if key not in self._networks:
            weights = self._weights * ~np.isin(self._groups, left_out)
            made_up = self._groups == "made up"
            weights[made_up] *= MADE_UP_WEIGHT / (1 - MADE_UP_WEIGHT) * weights[~made_up].sum()
            self._networks[key] = train(self._shapes, self._truth, weights)
        return self._networks[key]

    def _spread(self, networks: dict[str, Prior]) -> list[float]:
        """Laplace regression of each set's misses under its network."""
        parts = []
        for group, network in networks.items():
            own = self._groups == group
            shapes = self._shapes[own]
            median = network.median(shapes)
            parts.append(np.c_[abs(self._truth[own] - median), self._weights[own],
                               np.ones(len(median)), median, shapes[:, [AGE, MARGIN]]])
        table = np.concatenate(parts)
        miss, weights, x = table[:, 0], table[:, 1] / table[:, 1].sum(), table[:, 2:]
        spread = np.array([-1.0, 0, 0, 0])
        for _ in range(20):
            # The sigma of a normal distribution is 1.25 times its mean absolute deviation.
            excess = 1.25 * miss / np.exp(x @ spread) - 1
            spread += 0.5 * np.linalg.solve((x.T * weights) @ x, (x.T * weights) @ excess)
        return list(spread)

    def fit(self, *left_out: str) -> Prior:
        """Nothing in the result has seen a cell of the sets `left_out`."""
        groups = sorted({cell.group for cell in self._cells} - set(left_out))
        known = self._network(*left_out)
        strangers = {group: self._network(group, *left_out) for group in groups}
        spread = self._spread(strangers)
        sets = {group: [cell for cell in self._cells if cell.group == group] for group in groups}

        def trial(with_fleet: bool, networks: dict[str, Prior], reach: float) -> Array:
            """For each forecast given, its error and the sigmas that it needed."""
            parts = []
            for group, network in networks.items():
                cases = halves(sets[group])[::3] if with_fleet else alone(sets[group])
                # Early on, a lone cell cannot know that it is early, and no width mends that.
                cases = [case for case in cases if with_fleet or case.share > 0.1]
                prior = replace(network, spread=spread, peer_reach=reach)
                rows = self._product.forecast(cases, prior.numbers())
                parts.append(np.c_[errors(cases, rows[:, 0]), sigmas_needed(cases, rows)]
                             [rows[:, 0] > 0])
            return np.concatenate(parts)

        def width(with_fleet: bool, reach: float) -> float:
            # A user's cell may or may not be of a kind that the prior knows.
            both = [trial(with_fleet, networks, reach)[:, 1]
                    for networks in (strangers, dict.fromkeys(groups, known))]
            return float(np.quantile(np.concatenate(both), 0.8))

        reach = min(PEER_REACHES, key=lambda each: float(trial(True, strangers, each)[:, 0].mean()))
        return replace(known, spread=spread, peer_reach=reach, alone_sigmas=width(False, reach),
                       fleet_sigmas=width(True, reach))
