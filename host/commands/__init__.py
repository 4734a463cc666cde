"""The subcommands of `ledchain`, each in the module of its name.

A subcommand is listed in `parsing.COMMANDS`, and its module has three names:

- `add_arguments(parser)` declares its arguments on an argparse parser.
- `run(args)` does the work and returns the exit status.
- `EXAMPLES` holds the command lines that its help ends with.

The other modules are shared. `parsing` reads the command line, `log` prints the log of `-v`,
`common` opens the DISPLAY argument, and the rest hold options that belong together.
"""

__all__: list[str] = []
