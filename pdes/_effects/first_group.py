"""Group 1's true mean and SD at a given true effect, from both groups' means and SDs."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pdes._arrays import Floats

MeanAndSd: TypeAlias = tuple[Floats, Floats]
FirstGroup: TypeAlias = Callable[[Floats, Floats, Floats, Floats, Floats], MeanAndSd]


def of_difference(effect: Floats, _: Floats, sd1: Floats, mean2: Floats, sd2: Floats) -> MeanAndSd:
    return mean2 + effect, sd1


def of_glass(effect: Floats, _: Floats, sd1: Floats, mean2: Floats, sd2: Floats) -> MeanAndSd:
    return mean2 + effect * sd2, sd1


def of_bonett(effect: Floats, _: Floats, sd1: Floats, mean2: Floats, sd2: Floats) -> MeanAndSd:
    return mean2 + effect * np.hypot(sd1, sd2) / np.sqrt(2), sd1


def of_ratio(effect: Floats, mean1: Floats, sd1: Floats, mean2: Floats, _: Floats) -> MeanAndSd:
    """The group keeps its coefficient of variation."""
    mean = mean2 * np.exp(effect)
    return mean, sd1 * mean / mean1
