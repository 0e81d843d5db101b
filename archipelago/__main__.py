import signal
import sys


def main() -> None:
    try:
        # Imported here, so that an early Ctrl-C is as quiet as a late one.
        from archipelago.cli.main import run_command

        run_command()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    main()
