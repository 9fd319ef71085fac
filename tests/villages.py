"""Four villages and three sites, for tests of how tables are read."""

ZONE_IDS = ("Alder", "Birch", "Cedar", "Dale")
SITE_IDS = ("Hall", "Mill", "Quay")
DEMAND = [120, 340, 90, 210]
COSTS = [[6, 14, 22], [15, 5, 17], [21, 12, 4], [9, 18, 11]]
POINTS = [(18.0, 67.0), (18.9, 67.0), (18.45, 67.3), (18.45, 66.62)]


def table(header, *columns):
    """CSV, from a header and its columns."""
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def long(costs=COSTS, zones=ZONE_IDS, sites=SITE_IDS, header="from_id,to_id,time", spell=str):
    """A row for each pair whose cost is not None."""
    rows = [
        (zone, site, spell(cost))
        for zone, row in zip(zones, costs, strict=True)
        for site, cost in zip(sites, row, strict=True)
        if cost is not None
    ]
    return table(header, *zip(*rows, strict=True))


def wide(costs=COSTS, zones=ZONE_IDS, sites=SITE_IDS, spell=str):
    columns = [
        ["" if each is None else spell(each) for each in k] for k in zip(*costs, strict=True)
    ]
    return table(",".join(["zone", *map(str, sites)]), zones, *columns)


def changed(cost, *pairs):
    """The costs, with these pairs at another."""
    return [
        [cost if (i, j) in pairs else each for j, each in enumerate(row)]
        for i, row in enumerate(COSTS)
    ]


def assert_clean(tables):
    """The villages were read exactly, and drew no warning."""
    assert (tables.demand.tolist(), tables.costs.tolist()) == (DEMAND, COSTS)
    assert tables.warnings == ()


def warning(tables):
    """The only one."""
    assert len(tables.warnings) == 1, tables.warnings
    return tables.warnings[0]


ZONES = table("zone,demand", ZONE_IDS, DEMAND)
SITES = table("site", SITE_IDS)
LONG = long()
WIDE = wide()
