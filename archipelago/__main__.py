import atexit
import gc
import signal
import sys


def main() -> None:
    # Starting makes many objects and frees few. Looking them over, then and at the exit, would take a fifth of it.
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)
    try:
        # Imported here, so that an early Ctrl-C is as quiet as a late one.
        from archipelago.cli.main import run_command

        run_command()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    main()
