"""The words for the two directions of a link, in the headers of plans and of series."""

IN = (
    *("in", "inbound", "incoming", "input", "ingress", "rx", "recv", "receive", "received", "rcvd"),
    *("eingehend", "entrant", "entrante", "entrada"),
)
OUT = (
    *("out", "outbound", "outgoing", "output", "egress", "tx", "trans", "transmit", "transmitted"),
    *("sent", "send", "xmit", "ausgehend", "sortant", "saliente", "salida", "saída"),
)
#: These stand for in and out too, but give way to those words in a title that has both.
DOWN = ("down", "download", "downlink", "downstream", "dl")
UP = ("up", "upload", "uplink", "upstream", "ul")

# In a plan, "uplink capacity" and "trans capacity" are those of some other link.
_NOT_IN_PLANS = ("downlink", "uplink", "trans")

#: The words for the direction of a plan's `load`, and for that of its `reverse_load`. Only plans
#: have "reverse", which in a series is more likely part of a name, as in "reverse proxy".
FORWARD = tuple(word for word in IN + DOWN if word not in _NOT_IN_PLANS)
REVERSE = (*(word for word in OUT + UP if word not in _NOT_IN_PLANS), "reverse")
