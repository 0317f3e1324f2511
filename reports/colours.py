"""The colours that workbooks, pages and figures share."""

INK, MUTED, PALE, RULE = "#1F3A5F", "#5F6B7A", "#EEF2F7", "#D5DBE3"
RED, PALE_RED, AMBER, BLUE, GREY = "#B3261E", "#FCEBEA", "#E8A33D", "#2F6DB5", "#A9B2BD"

SERIES = (BLUE, AMBER, "#7A8796", "#3E9C76", "#8A5FB0")
GUIDES = (RED, INK, "#3E9C76")
BAND_OPACITY = 0.25
