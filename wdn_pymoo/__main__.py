"""``python -m wdn_pymoo``: the command line, for where the script is not on the path."""

from wdn_pymoo.cli import main

if __name__ == "__main__":
    main()
