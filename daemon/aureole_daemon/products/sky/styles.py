"""The label and the colour of each state in figures."""

from aureole_daemon.products.sky.vocabulary import State
from aureole_retrieval.plots import BLUE, GREY, ORANGE

STATE_STYLES = {
    State.ice: ("ice", BLUE),
    State.no_aureole: ("cloud with no aureole", ORANGE),
    State.opaque: ("opaque", GREY),
    State.clear: ("clear", "#bfe0f2"),
    State.not_observed: ("not observed", "#f0e6dc"),
}
