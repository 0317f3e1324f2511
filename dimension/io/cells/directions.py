"""The words for the two directions of a link, in the headers of plans and of series."""

IN = (
    *("in", "inbound", "rx", "incoming", "input", "ingress", "recv", "receive", "received", "rcvd"),
    *("eingehend", "entrant", "entrante", "entrada"),
)
OUT = (
    *("out", "outbound", "tx", "outgoing", "output", "egress", "trans", "transmit", "transmitted"),
    *("sent", "send", "xmit", "ausgehend", "sortant", "saliente", "salida", "saída"),
)
#: These stand for in and out too, but give way to those words in a title that has both.
DOWN = ("down", "downstream", "download", "downlink", "dl")
UP = ("up", "upstream", "upload", "uplink", "ul")

#: A plan takes only the plainest of these words, for its `load` and its `reverse_load`. It also has
#: the planner's own columns, and a header such as "output variation" must stay one of those.
FORWARD = (*IN[:3], *DOWN[:2])
REVERSE = (*OUT[:3], *UP[:2], "reverse")
