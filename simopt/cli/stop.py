"""`simopt stop`."""

from simopt.cli.arguments import RunFolder


def stop(folder: RunFolder) -> None:
    """Let the running simulations finish, then end the run."""
    from simopt.journal import run_folder
    from simopt.study.folder import request_stop
    from simopt.text import printable

    if process := request_stop(run_folder(folder)):
        print(printable(f"Asked {process} to stop once its running simulations have finished."))
    else:
        print(printable(f"Nothing is running in {folder}."))
