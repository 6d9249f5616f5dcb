"""Tables and text as people save them."""

from aureole_daemon.config.inputs.horizon import read_horizon
from aureole_daemon.config.inputs.series import read_sky_table, read_tau_table
from aureole_daemon.config.inputs.text import read_text

__all__ = ["read_horizon", "read_sky_table", "read_tau_table", "read_text"]
