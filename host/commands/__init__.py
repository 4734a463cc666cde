"""One module for each subcommand of `ledchain`."""

__all__: list[str] = []
