"""The log density of an innovation e with variance h, and its derivatives.

The derivatives are those of l = -log density. An infinite `nu` stands for the normal law.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, zeta

from tarma.support.arrays import Floats

LOG_2PI = math.log(2 * math.pi)


class Partials(NamedTuple):
    """The first and second derivatives of l by e and h, at each date."""

    by_e: Floats
    by_h: Floats
    by_ee: Floats
    by_eh: Floats
    by_hh: Floats


class ShapePartials(NamedTuple):
    """The derivatives of l that involve s = 1 / nu, at each date."""

    by_s: Floats
    by_ss: Floats
    by_se: Floats
    by_sh: Floats


def log_densities(e: Floats, h: Floats, nu: float = math.inf) -> Floats:
    """The normal log density, or Student's t scaled to the variance h (Bollerslev 1987).

    normal:  -(log 2 pi + log h + e^2 / h) / 2
    t:       c(nu) - (log h) / 2 - (nu + 1) / 2 log(1 + e^2 / (h (nu - 2)))
    c(nu) =  log Gamma((nu + 1) / 2) - log Gamma(nu / 2) - log(pi (nu - 2)) / 2
    """
    if nu == math.inf:
        return -0.5 * (LOG_2PI + np.log(h) + e * e / h)
    constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(math.pi * (nu - 2))
    return constant - 0.5 * np.log(h) - (nu + 1) / 2 * np.log1p(e * e / (h * (nu - 2)))


def partials(e: Floats, h: Floats, nu: float) -> Partials:
    """The derivatives of l by e and h.

    normal:  l = (log h + e^2 / h) / 2 + constant
             l_e  = e / h               l_h  = (1 / h - e^2 / h^2) / 2
             l_ee = 1 / h               l_eh = -e / h^2          l_hh = e^2 / h^3 - 1 / (2 h^2)

    t:       l = (nu + 1) / 2 log D - nu / 2 log h + constant
             with D = h (nu - 2) + e^2 and W = (nu + 1) / D,
             l_e  = W e                 l_h  = (W (nu - 2) - nu / h) / 2
             l_ee = W (1 - 2 e^2 / D)   l_eh = -W (nu - 2) e / D
             l_hh = (nu / h^2 - W (nu - 2)^2 / D) / 2
    """
    if nu == math.inf:
        precision = 1 / h
        by_e = e * precision
        square = by_e * by_e  # e^2 / h^2
        return Partials(
            by_e=by_e,
            by_h=0.5 * (precision - square),
            by_ee=precision,
            by_eh=-by_e * precision,
            by_hh=precision * (square - 0.5 * precision),
        )
    inverse = 1 / (h * (nu - 2) + e * e)  # 1 / D
    weight = (nu + 1) * inverse
    log_d_by_h = (nu - 2) * inverse
    return Partials(
        by_e=weight * e,
        by_h=(weight * (nu - 2) - nu / h) / 2,
        by_ee=weight * (1 - 2 * e * e * inverse),
        by_eh=-weight * log_d_by_h * e,
        by_hh=(nu / h**2 - weight * log_d_by_h * (nu - 2)) / 2,
    )


def shape_partials(e: Floats, h: Floats, nu: float) -> ShapePartials:
    """The derivatives of Student's l by s = 1 / nu, in which the likelihood is nearly quadratic.

    With D = h (nu - 2) + e^2, gap = h / D - 1 / (nu - 2), and c as in `log_densities`:

        l_nu    = (log(1 + e^2 / (h (nu - 2))) + (nu + 1) gap) / 2 - c'
        l_nu,nu = gap + (nu + 1) / 2 (1 / (nu - 2)^2 - h^2 / D^2) - c''
        l_nu,e  = (e / D) (1 - (nu + 1) h / D)
        l_nu,h  = ((2 nu - 1) / D - 1 / h - (nu + 1) (nu - 2) h / D^2) / 2

        c'  = (digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / (nu - 2)) / 2
        c'' = (trigamma((nu + 1) / 2) - trigamma(nu / 2)) / 4 + 1 / (2 (nu - 2)^2)

    The trigamma function of x is Hurwitz's zeta(2, x). Since dnu/ds = -nu^2,

        l_s  = -nu^2 l_nu           l_ss = nu^4 l_nu,nu + 2 nu^3 l_nu
        l_se = -nu^2 l_nu,e         l_sh = -nu^2 l_nu,h
    """
    inverse = 1 / (h * (nu - 2) + e * e)  # 1 / D
    ratio = h * inverse
    reciprocal = 1 / (nu - 2)
    constant_slope = (digamma((nu + 1) / 2) - digamma(nu / 2) - reciprocal) / 2
    constant_bend = (zeta(2, (nu + 1) / 2) - zeta(2, nu / 2)) / 4 + reciprocal**2 / 2

    gap = ratio - reciprocal
    by_nu = (np.log1p(e * e * reciprocal / h) + (nu + 1) * gap) / 2 - constant_slope
    by_nu_nu = gap + (nu + 1) / 2 * (reciprocal**2 - ratio**2) - constant_bend
    by_nu_e = e * inverse * (1 - (nu + 1) * ratio)
    by_nu_h = ((2 * nu - 1) * inverse - 1 / h - (nu + 1) * (nu - 2) * ratio * inverse) / 2
    return ShapePartials(
        by_s=-(nu**2) * by_nu,
        by_ss=nu**4 * by_nu_nu + 2 * nu**3 * by_nu,
        by_se=-(nu**2) * by_nu_e,
        by_sh=-(nu**2) * by_nu_h,
    )
