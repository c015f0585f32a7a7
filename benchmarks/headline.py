"""The main figures of the other areas; after `x`, the growth at ten times the length."""

from collections.abc import Iterator

from benchmarks import bootstrap, everyday, startup, throughput
from benchmarks.timing import Work


def works() -> Iterator[Work]:
    yield from bootstrap.works()
    yield from everyday.searches(growth=False)
    yield from everyday.tests_of_one_variable()
    yield from everyday.single_calls()
    yield from everyday.costly_requests()
    yield throughput.replication(500, "published")
    yield throughput.scan(500)
    yield startup.first_run("test")
