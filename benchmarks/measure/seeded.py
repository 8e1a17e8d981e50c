"""The command line and the table of a benchmark that solves named problems over many seeds."""

import argparse

from measure.journal import RESULTS, resumed


def main(description, solve, head, row, usual, further=()):
    """`solve(name, seed)` gives one result, and `row(results)` the cells of one problem."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("name")
    parser.add_argument("problems", nargs="*", help=", ".join([*usual, *further]))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    given = parser.parse_intermixed_args()
    names = given.problems or list(usual)
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    jobs = [(name, seed) for seed in seeds for name in names]
    results = resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)
    rows = [(name, *row([r for r in results if r["job"][0] == name])) for name in names]
    for cells in (("problem", *head), ["---"] * (1 + len(head)), *rows):
        print("| " + " | ".join(cells) + " |")
