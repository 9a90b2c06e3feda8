"""Build dist/ranktables.db. `python build_db.py --help` lists the options."""

import sys

from ranktables.cli.main import main

if __name__ == "__main__":
    main(["build", *sys.argv[1:]])
