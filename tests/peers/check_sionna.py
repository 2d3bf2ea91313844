"""The manual's recipes in real Sionna RT. `make check-peers` runs this in its own environment."""

from common import SIONNA, SIONNA_ANGLES, check, traced

PANEL = {"num_rows": 4, "num_cols": 8, "pattern": "iso", "polarization": "V"}
RECEIVER = PANEL | {"num_rows": 2, "num_cols": 2}
SECTOR = PANEL | {"pattern": "tr38901", "vertical_spacing": 0.8}
CASES = {
    "isotropic elements": (PANEL, RECEIVER),
    "look_at": (PANEL, RECEIVER, True),
    "3GPP elements, 0.8 wavelengths apart": (SECTOR, RECEIVER),
    "dual polarisation": (SECTOR | {"polarization": "cross"}, RECEIVER | {"polarization": "VH"}),
}

for title, case in CASES.items():
    names = dict(zip(("scene", "paths"), traced(*case), strict=True))
    exec(SIONNA, names)
    assert len(names["design"].precoder) == names["scene"].tx_array.num_ant
    check(f"Sionna RT, {title}", names, names["design"].precoder)
    if case[0] is PANEL:
        exec(SIONNA_ANGLES, names)
        check(f"Sionna RT, {title}, from angles", names, names["for_sionna"])
