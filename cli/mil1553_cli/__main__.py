"""`python -m mil1553_cli`, the same as `mil1553`."""

from mil1553_cli.main import main

if __name__ == "__main__":
    main()
