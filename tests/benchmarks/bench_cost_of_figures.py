"""What many causes, deeply nested services and many windows on one label cost, at a usual size and ten times that."""

from monitor.config.model import MAX_SERVICE_DEPTH, Config
from monitor.figures.live import LiveFigures
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from tests.accounting.costly import END, START, many_causes, nested_services, windows_on_a_label
from tests.benchmarks.bench_windows import peak_megabytes_of
from tests.benchmarks.measure import cpu_of, show
from tests.support.figures import store

# Ten times the job may cost this many times as much. A square would be a hundred.
MOST_GROWTH = 20


def cost(title, settings, records):
    """Shows it, and gives the report's CPU seconds."""
    config = Config.model_validate(settings)
    with Ledger.open(IN_MEMORY) as ledger:
        store(ledger, config, records)
        ledger.fold()

        def report():
            build_report(ledger, config, Period(START, END), present=END)

        seconds = cpu_of(report)
        show(f"{title}: a report", seconds, "CPU seconds")
        show("  memory that it allocates at most", peak_megabytes_of(report), "MB")
        show(
            "  starting the live figures", cpu_of(lambda: LiveFigures(ledger, config, lambda: END).now()), "CPU seconds"
        )
    return seconds


def compare(title, network, usual, tenfold):
    small, large = (cost(title.format(*size), *network(*size)) for size in (usual, tenfold))
    show("  ten times the job costs", large / small, "times as much", at_most=MOST_GROWTH)


if __name__ == "__main__":
    compare("{} circuits of {:,} outages, each with its cause", many_causes, (30, 1_000), (300, 1_000))
    compare("Services {} deep, {} sets of them", nested_services, (MAX_SERVICE_DEPTH, 1), (MAX_SERVICE_DEPTH, 10))
    compare("{} circuits under {:,} windows on a label", windows_on_a_label, (200, 500), (200, 5_000))
