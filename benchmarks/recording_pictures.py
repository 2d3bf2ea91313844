"""Draws the made-up recordings of docs/samples.md. Run it from the top of a checkout."""

import sys

sys.path.append("tests")

import recipes

from paperlib import lab

PICTURES = {
    "narrow": recipes.narrow_packet(26),
    "jumps": recipes.jumping_phases(),
    "senders": recipes.senders(far_db=-10),
}

if __name__ == "__main__":
    for name, matrices in PICTURES.items():
        figure, _ = lab.draw_recording(matrices)
        figure.savefig(f"docs/recording-{name}.png", dpi=80, metadata={"Software": None})
