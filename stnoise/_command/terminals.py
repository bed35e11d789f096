"""JupyterLab's terminals under ``stnoise lab``. Only the Jupyter server imports this."""

from pathlib import Path
from typing import Any

from jupyter_server_terminals.terminalmanager import TerminalManager


class LessonTerminals(TerminalManager):
    """Terminals that open in the lessons' folder, and keep the PATH that leads to ``stnoise``."""

    def new_terminal(self, **options: Any) -> Any:
        server: Any = self.parent
        # Jupyter falls back on the folder in which it was started. We do not start it in the
        # lessons' folder, since that would change the meaning of paths in the user's options.
        requested_folder = Path(options.get("cwd") or ".").resolve()
        if requested_folder == Path.cwd():
            options["cwd"] = server.root_dir
        # Started without a terminal, Jupyter asks for a login shell, and that resets the PATH.
        if "shell_command" not in server.terminado_settings:
            options["shell_command"] = [word for word in self.shell_command if word != "-l"]
        return super().new_terminal(**options)
