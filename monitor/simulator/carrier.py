"""The inventory of a fictional carrier: a fixed core that shows every feature, then as many more as are wanted."""

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from monitor.simulator.circuits import Circuit, Medium

TIMEZONE = "Europe/Berlin"

ACME = "Acme"
BANK = "Crédit Hélianthe"
TELEMETRY = "Балкан Телеметрия"
POWER = "Nordlicht Stromnetz"
RETAIL = "Harbour & Finch"
BROADCASTER = "Radio Ostwelle"

# Two circuits sold as a diverse pair both cross this bridge.
SHARED_DUCT = "rhine-bridge"

FIBRE, RADIO, PVC = Medium.FIBRE, Medium.RADIO, Medium.PVC


@dataclass(frozen=True, slots=True)
class Service:
    id: str
    needs: int
    members: tuple[str, ...]
    customer: str | None
    region: str
    sla: str | None


def _g827(priority: str, *elements: tuple[str, int]) -> dict[str, Any]:
    parts = {"elements": [{"type": kind, "km": km} for kind, km in elements]} if elements else {}
    return {"g827": {"priority": priority, **parts}}


def _f1703(section: str, km: int) -> dict[str, Any]:
    return {"f1703": {"sections": [{"type": section, "km": km}]}}


def _g826(allocation: str) -> dict[str, Any]:
    return {"g826": {"allocation": allocation}}


_FRA_LON = _g827("standard", ("NPE", 450), ("IPCE", 850)) | _g826("17.5%")

# The first three are one of each medium, so that the smallest networks make every type of record.
CORE_CIRCUITS = (
    Circuit("fra-lon-1", FIBRE, "west", ACME, "silver", "VC-4", "channel-tunnel", _FRA_LON),
    Circuit("pvc-101", PVC, "west", RETAIL, "bronze"),
    Circuit("ham-cux-radio", RADIO, "north", POWER, "bronze", "E3", None, _f1703("short-haul", 105)),
    Circuit("fra-lon-2", FIBRE, "west", ACME, "silver", "VC-4", "north-sea", _FRA_LON),
    Circuit("par-fra-1", FIBRE, "west", BANK, "silver", "VC-4", SHARED_DUCT, _g827("high")),
    Circuit("par-fra-2", FIBRE, "west", BANK, "silver", "VC-4", SHARED_DUCT, _g827("high")),
    Circuit("fra-ber-1", FIBRE, "central", ACME, "silver", "VC-4", "a4", _g827("standard", ("NPE", 550))),
    Circuit("fra-ber-2", FIBRE, "central", ACME, "silver", "VC-4", "a7", _g827("standard", ("NPE", 640))),
    Circuit("ber-access", FIBRE, "central", ACME, "gold", "VC-12", None, _g826("17.5%")),
    Circuit("fra-muc-1", FIBRE, "south", ACME, "silver", "VC-4", "a3", _g827("standard", ("NPE", 400))),
    Circuit("fra-ams-1", FIBRE, "west", ACME, "silver", "VC-4", "a61", _g826("17.5%")),
    Circuit("par-zrh-1", FIBRE, "south", BANK, "silver", "VC-4", "jura", _g827("high")),
    Circuit("par-zrh-2", FIBRE, "south", BANK, "silver", "VC-4", "alsace", _g827("high")),
    Circuit("zrh-mil-1", FIBRE, "south", BANK, "gold", "VC-12", "gotthard", _g826("10%")),
    Circuit("par-lyo-1", FIBRE, "west", BANK, "silver", "VC-12", "a6"),
    Circuit("sof-vie-1", FIBRE, "east", TELEMETRY, "office", "VC-12", "danube", _g827("standard", ("IPCE", 1_050))),
    Circuit("sof-pdv-1", FIBRE, "east", TELEMETRY, "office", "E1", "trakia"),
    Circuit("sof-vit-radio", RADIO, "east", TELEMETRY, "office", "E1", None, _f1703("access", 18)),
    Circuit("pvc-301", PVC, "east", TELEMETRY, "office"),
    Circuit("ham-hgl-1", FIBRE, "north", POWER, "annual", "VC-4", None, _g827("high", ("NPE", 170)), False),
    Circuit("ham-kel-1", FIBRE, "north", POWER, "annual", "VC-4", None, _g827("standard", ("NPE", 95)), False),
    Circuit("ham-bre-1", FIBRE, "north", POWER, "annual", "VC-12", "a1"),
    Circuit("ham-han-1", FIBRE, "north", POWER, "gold", "VC-12", "heath"),
    Circuit("kel-feh-radio", RADIO, "north", POWER, "bronze", "E1", None, _f1703("access", 30) | _g826("8%")),
    Circuit("pvc-102", PVC, "west", RETAIL, "bronze"),
    Circuit("pvc-103", PVC, "west", RETAIL, "bronze"),
    Circuit("pvc-104", PVC, "north", RETAIL, "bronze"),
    Circuit("pvc-105", PVC, "central", RETAIL, "bronze"),
    Circuit("lon-man-1", FIBRE, "west", RETAIL, "silver", "VC-12", "m6"),
    Circuit("ber-lej-1", FIBRE, "central", BROADCASTER, "silver", "VC-4", "a9"),
    Circuit("lej-drs-radio", RADIO, "central", BROADCASTER, "bronze", "E3", None, _f1703("short-haul", 100)),
    Circuit("ber-prg-radio", RADIO, "east", BROADCASTER, "bronze", "E3", None, _f1703("international", 280)),
    Circuit("core-fra-vie-1", FIBRE, "central", None, None, "ODU2", "a3", _g827("standard", ("IPCE", 720))),
    Circuit("core-fra-vie-2", FIBRE, "central", None, None, "ODU2", "a8", _g827("standard", ("IPCE", 790))),
    Circuit("core-fra-vie-3", FIBRE, "central", None, None, "ODU2", "d5", _g827("standard", ("IPCE", 850))),
    Circuit("core-fra-ham-1", FIBRE, "north", None, None, "ODU2", "a7", _g827("standard", ("NPE", 490))),
)

# Members come before the services that use them.
CORE_SERVICES = (
    Service("fra-lon", 1, ("fra-lon-1", "fra-lon-2"), ACME, "west", "platinum"),
    Service("fra-ber", 1, ("fra-ber-1", "fra-ber-2"), ACME, "central", "gold"),
    Service("lon-ber", 3, ("fra-lon", "fra-ber", "ber-access"), ACME, "central", "gold"),
    Service("par-fra", 1, ("par-fra-1", "par-fra-2"), BANK, "west", "gold"),
    Service("par-zrh", 1, ("par-zrh-1", "par-zrh-2"), BANK, "south", "platinum"),
    Service("vie-pdv", 2, ("sof-vie-1", "sof-pdv-1"), TELEMETRY, "east", "office"),
    Service("ber-drs", 2, ("ber-lej-1", "lej-drs-radio"), BROADCASTER, "central", "silver"),
    Service("core-fra-vie", 2, ("core-fra-vie-1", "core-fra-vie-2", "core-fra-vie-3"), None, "central", "gold"),
)

_CITIES = {
    "north": ("ham", "bre", "kel", "cph", "han"),
    "west": ("ams", "bru", "par", "lon", "cgn"),
    "central": ("fra", "ber", "lej", "nue", "drs"),
    "south": ("muc", "zrh", "mil", "str", "lyo"),
    "east": ("vie", "prg", "waw", "bud", "sof"),
}
_NAMES = ("Alder", "Birch", "Cobalt", "Dune", "Ember", "Fjord", "Garnet", "Heron", "Ivory", "Juniper", "Kestrel")
_TRADES = ("Freight", "Clinics", "Foods", "Insurance", "Motors", "Studios", "Textiles", "Waterworks", "Mills")
_CIRCUITS_PER_CUSTOMER = 50
_CIRCUITS_PER_DUCT = 20


def further_orders(seed: int) -> Iterator[Circuit | Service]:
    """Circuits and 1+1 services without end. Each depends only on those before it, so a larger network keeps them."""
    rng = random.Random(f"{seed}/inventory")
    number = len(CORE_CIRCUITS)
    while True:
        customer = _customer((number - len(CORE_CIRCUITS)) // _CIRCUITS_PER_CUSTOMER)
        region = rng.choice(list(_CITIES))
        name = "{}-{}-{}".format(*rng.sample(_CITIES[region], 2), 1_000 + number)
        # Each run of circuits is spread over ten ducts of its own.
        ducts = [f"duct-{number // (10 * _CIRCUITS_PER_DUCT)}-{duct}" for duct in rng.sample(range(10), 2)]
        product = rng.choices(("single", "pair", "radio", "pvc"), (50, 10, 10, 30))[0]
        if product == "pair":
            for leg, duct in zip("ab", ducts, strict=True):
                yield Circuit(f"{name}{leg}", FIBRE, region, customer, "silver", "VC-4", duct)
            yield Service(name, 1, (f"{name}a", f"{name}b"), customer, region, "gold")
            number += 1
        elif product == "single":
            objective = _g827("standard", ("NPE", rng.randrange(100, 900, 10)))
            sla = rng.choices(("gold", "silver", "office"), (10, 80, 10))[0]
            yield Circuit(name, FIBRE, region, customer, sla, rng.choice(("VC-4", "VC-12", "E1")), ducts[0], objective)
        elif product == "radio":
            objective = _f1703("access", rng.randrange(5, 45))
            yield Circuit(f"{name}-radio", RADIO, region, customer, "bronze", "E1", None, objective)
        else:
            yield Circuit(f"pvc-{1_000 + number}", PVC, region, customer, "bronze")
        number += 1


def _customer(index: int) -> str:
    names = list(itertools.product(_TRADES, _NAMES))
    round_, place = divmod(index, len(names))
    trade, name = names[place]
    return f"{name} {trade} {round_ + 1}" if round_ else f"{name} {trade}"
