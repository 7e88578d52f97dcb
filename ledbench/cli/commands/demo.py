"""ledbench demo: the app, playing the tour."""

import argparse

from bridge import files
from bridge.script.parser import parse_script
from ledbench.cli.commands.app import open_app
from tui import TOUR


def main(args: argparse.Namespace) -> int:
    args.sim = True
    board = files.demo_board()
    tour = parse_script(TOUR.read_bytes(), "tour", board)
    return open_app(args, board, tour, is_tour=True)
