"""Where the token for REST and the dashboard comes from."""

import os
import re

from aureole_daemon.config.api import ApiConfig
from aureole_daemon.config.inputs import read_text
from aureole_daemon.core.errors import BadInput

TOKEN_VARIABLE = "AUREOLE_API_TOKEN"


def find_token(config: ApiConfig) -> str | None:
    if token := os.environ.get(TOKEN_VARIABLE):
        return _checked(token, TOKEN_VARIABLE)
    if config.token_file is not None:
        try:
            text = read_text(config.token_file)
        except BadInput as error:
            raise BadInput(f"api.token_file: {error}") from error
        return _checked(text, str(config.token_file))
    return None if config.token is None else _checked(config.token.get_secret_value(), "api.token")


def _checked(text: str, source: str) -> str:
    if not re.fullmatch(r"[!-~]{16,512}", text.strip()):
        raise BadInput(
            f"the token in {source} must be 16 to 512 ASCII characters with no spaces; "
            "`openssl rand -hex 16` makes one"
        )
    return text.strip()
