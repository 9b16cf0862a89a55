"""The report as one HTML file that needs nothing else."""

from collections.abc import Iterator
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from monitor.reports.document import elements
from monitor.reports.document.compose import compose
from monitor.reports.model import Report
from monitor.reports.shown import plain
from monitor.reports.writers import Options


def write(report: Report, options: Options) -> bytes:
    document = compose(report, options.summary)

    def sections() -> Iterator[elements.Section]:
        for done, section in enumerate(document.sections):
            options.progress(done, document.length)
            yield section

    return _template().render(document=document, sections=sections(), elements=elements).encode()


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("monitor.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_tidy,
    )
    environment.tests["a"] = isinstance
    return environment.get_template("report.html")


def _tidy(value: object) -> object:
    if type(value) is str:
        return plain(value)
    return round(value, 1) if isinstance(value, float) else value
