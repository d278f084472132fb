"""The web app: forms around the commands. Only `serve` needs Shiny."""

from importlib.util import find_spec

from pilotplan.errors import PilotplanError

__all__ = ["serve"]


def serve(*, port: int | None = None, host: str = "127.0.0.1", browser: bool = True) -> None:
    """Run the app until it is interrupted. The port is 8000 by default, or a free one if that is taken."""
    if find_spec("shiny") is None:
        raise PilotplanError(
            "The app needs Shiny, which is not installed. "
            'In the folder of pilotplan\'s checkout, run: pip install ".[app]"'
        )
    from pilotplan.app.launch import launch

    launch(host, port, browser)
