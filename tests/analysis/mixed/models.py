"""The reference models as the engine takes them, and the textbook formulas on n by n matrices."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from pilotplan.analysis.mixed import RandomTerm, fit_mixed

FOLDER = Path(__file__).with_name("reference")
REFERENCE = json.loads((FOLDER / "reference.json").read_text())["models"]


@dataclass(frozen=True)
class Model:
    outcome: np.ndarray
    fixed: np.ndarray
    terms: list[RandomTerm]
    reml: bool = True

    def fit(self, **changes):
        model = replace(self, **changes)
        return fit_mixed(model.outcome, model.fixed, model.terms, reml=model.reml)


@cache
def table(name):
    return np.genfromtxt(FOLDER / f"{name}.csv", delimiter=",", names=True)


def columns(data, names):
    return np.column_stack([np.ones(len(data["y"])) if name == "1" else data[name] for name in names])


def term(data, group, names=("1",), structure="unstructured"):
    keys = np.column_stack([data[part] for part in group.split(":")])
    codes = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return RandomTerm(group, codes, columns(data, names), tuple(names), structure)


@cache
def model(name):
    spec = REFERENCE[name]
    data = table(spec["data"])
    terms = [term(data, one["group"], one["columns"], one["structure"]) for one in spec["terms"]]
    return Model(data["y"], columns(data, spec["fixed"]), terms, spec["reml"])


@cache
def fitted(name):
    return model(name).fit()


def inferences(fit, method="satterthwaite"):
    """A row per coefficient: its estimate, variance and df."""
    return np.array([fit.estimate(weights, method) for weights in np.eye(len(fit.coefficients))])


def through_groups(random_term, matrix):
    """Z (I x matrix) Z' for one term."""
    same_level = random_term.groups[:, None] == random_term.groups
    return same_level * (random_term.columns @ matrix @ random_term.columns.T)


def outcome_covariance(terms, matrices, residual_variance):
    total = sum(through_groups(one, matrix) for one, matrix in zip(terms, matrices, strict=True))
    return total + residual_variance * np.eye(len(total))


def projection(fixed, covariance):
    """P, and the coefficients' covariance."""
    inverse = np.linalg.inv(covariance)
    phi = np.linalg.inv(fixed.T @ inverse @ fixed)
    return inverse - inverse @ fixed @ phi @ fixed.T @ inverse, phi


def criterion(given, covariance):
    """Minus twice the log likelihood, or the restricted one."""
    p, phi = projection(given.fixed, covariance)
    deviance = np.linalg.slogdet(2 * np.pi * covariance)[1] + given.outcome @ p @ given.outcome
    return deviance - np.linalg.slogdet(2 * np.pi * phi)[1] if given.reml else deviance
