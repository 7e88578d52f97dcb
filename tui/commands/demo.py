"""ledbench demo: the app, playing the tour."""

import argparse

from tui import files
from tui.commands.app import open_app
from tui.script.parser import parse_script


def main(args: argparse.Namespace) -> int:
    args.sim = True
    board = files.demo_board()
    tour = parse_script((files.DATA / "tour.led").read_bytes(), "tour", board)
    return open_app(args, board, tour, is_tour=True)
