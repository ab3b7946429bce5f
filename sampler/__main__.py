"""`python -m sampler`, for installs whose scripts folder is not on the PATH."""

from sampler.cli import main

if __name__ == "__main__":
    main()
