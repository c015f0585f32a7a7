"""The size and power of the library's own tests: robust, bootstrapped, and with a chosen null.

None of this is in the paper. examples/07_robust_inference.ipynb shows the stored results, and
`python -m benchmarks.own_tests` computes them again.
"""

from benchmarks.own_tests.judgement import claims
from benchmarks.own_tests.tables import Study, compute, derived, experiments

__all__ = ["Study", "claims", "compute", "derived", "experiments"]
