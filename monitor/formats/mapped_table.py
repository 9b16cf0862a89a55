"""Records from another tool's CSV or workbook, by the mappings in the configuration. A path is a column's heading."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import tzinfo
from typing import Any

from monitor.config.mapping import PLACEHOLDER, Lookup, Mapping
from monitor.formats.items import Decoded, Item, Note, beyond_repair
from monitor.formats.mapped import Mapper
from monitor.formats.record_columns import RECORDS
from monitor.formats.spreadsheet import or_no_outages, table_records
from monitor.parsing.cells import AmbiguousError, Cell, Spelling, in_zone_once, keyword, words
from monitor.parsing.headings import Layout
from monitor.parsing.tables import Convert, Table
from monitor.parsing.zones import zone_named
from monitor.records.fields import CONVERTERS, FIELDS, TIMES

_NUMBERS = {name for fields in FIELDS.values() for name, field in fields.items() if field.bounds}


def mapped_layout(mappings: Iterable[Mapping], or_records: bool) -> Layout:
    """A header has the columns that one of the mappings needs."""
    mappings = list(mappings)
    times = frozenset(_stem(path) for each in mappings for path in each.record.paths(*TIMES))
    naming = Layout((), times, times=times)
    needed = [tuple(naming.heading(path)[0] for path in sorted(each.required_paths())) for each in mappings]
    known = frozenset(naming.heading(path)[0] for each in mappings for path in each.paths())
    needed = [names for names in needed if names] or [tuple(known)]
    layout = Layout(needed[0], known, otherwise=tuple(needed[1:]), times=times)
    return replace(RECORDS, alternative=layout) if or_records else layout


def _stem(path: str) -> str:
    return keyword(path.partition("(")[0].partition("[")[0] or path)


def mapped_or_own_records(table: Table, mapper: Mapper, named: bool) -> Iterator[Item]:
    """Unless its mappings are `named`, a table that has our own columns is read by those."""
    if not named and RECORDS.fits(table.columns):
        yield from table_records(table)
        return
    layout = mapped_layout(mapper.mappings.values(), or_records=False)
    table.lay_out(layout)
    paths = {path: layout.heading(path)[0] for each in mapper.mappings.values() for path in each.paths()}
    paths = {path: column for path, column in paths.items() if column in table.columns}
    yield Note(f"{table.description()}, by {mapper}")
    items = _mapped_rows(table, mapper, layout, paths)
    fitting = (each for each in mapper.mappings.values() if each.required_paths() <= paths.keys())
    yield from or_no_outages(items) if any(each.record.type == "outage" for each in fitting) else items


def _mapped_rows(table: Table, mapper: Mapper, layout: Layout, paths: dict[str, str]) -> Iterator[Item]:
    zone = next((zone_named(zone) for column, zone in table.zones.items() if column in layout.times), None)
    for row, values in table.values(_converters(mapper, paths), place=in_zone_once):
        origin = f"{table.place}, {'line' if table.delimiter else 'row'} {row.line}"
        if isinstance(values, str):
            yield beyond_repair(table.delimiter.join(map(str, row.cells.values())), origin, values)
            continue
        for item in mapper.read({path: values.get(column, "") for path, column in paths.items()}, origin):
            yield _placed(item, zone) if zone and isinstance(item, Decoded) else item


def _placed(record: Decoded, zone: tzinfo) -> Item:
    """For a time that the mapping put together from several columns."""
    try:
        times = {name: in_zone_once(record.fields[name], zone) for name in record.fields.keys() & TIMES}
    except ValueError as error:
        return beyond_repair(str(record.fields), record.origin, str(error))
    return record._replace(fields=record.fields | times)


def _converters(mapper: Mapper, paths: dict[str, str]) -> dict[str, Convert]:
    """Times and numbers are read here, where the table's other rows can settle how it spells them."""
    converters: dict[str, Convert] = dict.fromkeys(paths.values(), _text)
    for mapping in mapper.mappings.values():
        for name, given in mapping.record.given().items():
            whole = PLACEHOLDER.fullmatch(given) if isinstance(given, str) else None
            path = given.source if isinstance(given, Lookup) and not given.map else whole and whole[1]
            if path in paths and name in (*TIMES, *_NUMBERS):
                converters[paths[path]] = _or_as_it_is(CONVERTERS[name])
    return converters


def _text(_: Spelling, cell: Cell) -> str:
    return words(cell)


def _or_as_it_is(convert: Convert) -> Convert:
    """The mapping says what is wrong with a cell, if it needs that cell at all."""

    def converted(spelling: Spelling, cell: Cell) -> Any:
        try:
            value = convert(spelling, cell)
        except AmbiguousError:
            raise
        except ValueError:
            return words(cell)
        return "" if value is None else value

    return converted
