"""Read tables as a solve does, with the costs as a plain array."""

from dataclasses import replace

from rutloc import readers


def dense(tables):
    return replace(tables, costs=tables.costs.block())


def read_tables(costs=None, zones=None, sites=None, **options):
    given = readers.TableOptions(costs=costs, zones=zones, sites=sites, **options)
    return dense(readers.read_tables(given))


def read_library_file(path):
    return dense(readers.read_library_file(path))
