#!/usr/bin/python3
"""Prints the gauge's footprint table."""

import tempfile
from pathlib import Path

from baremetal import CORTEX_M4, RV32, extremes, life_of_a_cell, replay

BUILDS = [("Table, count, health, filters and packet", "footprint_base", "coulomb"),
          ("With the Kalman filter and a fitted profile", "footprint_model", "model")]


def main() -> None:
    print("| Processor | Build | Flash | Static RAM | Stack "
          "| Instructions an update: mean | Most |")
    print("|---|---|---|---|---|---|---|")
    for processor, target in [("Cortex-M4", CORTEX_M4), ("RV32IMAC", RV32)]:
        target.build()
        with tempfile.TemporaryDirectory() as folder:
            usual, extreme = (replay(target.replay_command(), readings, Path(folder)).costs
                              for readings in [life_of_a_cell(), extremes()])
        for title, image, gauge in BUILDS:
            flash, ram = target.flash_and_ram(image)
            stack = max(usual[gauge].stack_bytes, extreme[gauge].stack_bytes)
            most = max(usual[gauge].most_instructions, extreme[gauge].most_instructions)
            print(f"| {processor} | {title} | {flash:,} B | {ram} B | {stack} B "
                  f"| {usual[gauge].mean_instructions:,} | {most:,} |")


if __name__ == "__main__":
    main()
