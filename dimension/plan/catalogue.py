"""The services that a plan gets when it declares none. Every value is an assumption."""

from functools import cache

from dimension.plan.fields import Elastic, Stream


@cache
def catalogue() -> dict[str, Stream | Elastic]:
    """The built-in services by name. A subscriber uses voice, video and web."""
    services = (
        Stream(  # G.711 in 20 ms packets over Ethernet
            name="voice",
            rate="87.2 kb/s",
            holding="3 min",
            max_blocking="1%",
            load_per_subscriber="0.05 Erl",
        ),
        Stream(
            name="video",
            rate="5 Mb/s",
            holding="20 min",
            max_blocking="1%",
            load_per_subscriber="0.2 Erl",
        ),
        Stream(name="conference", rate="2 Mb/s", holding="30 min", max_blocking="0.5%"),
        Elastic(
            name="web",
            size="2 MB",
            peak_rate="50 Mb/s",
            max_sojourn="1 s",
            load_per_subscriber="500 kb/s",
        ),
        Elastic(name="download", size="200 MB", peak_rate="100 Mb/s", min_throughput="50 Mb/s"),
        Elastic(name="backup", size="5 GB", peak_rate="200 Mb/s", min_throughput="20 Mb/s"),
    )
    return {service.name: service for service in services}
