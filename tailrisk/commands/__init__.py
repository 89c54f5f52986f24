"""The subcommands of ``tailrisk``. Each has ``add_arguments(parser)`` and ``run(args)``."""
