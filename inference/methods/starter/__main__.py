"""Rebuild the starter model: python -m inference.methods.starter MENDELEY_MANIFEST"""

import argparse
import json
import sys
from pathlib import Path

from emgcore.errors import InputError
from inference.methods.evaluation import evaluate
from inference.methods.files import patients_of_manifest
from inference.methods.model_file import STARTER_PATH, dump_model
from inference.methods.registry import train

_METHOD = "nemgnet-compact"
_DATA = (
    "Needle EMG published on Mendeley Data by Messekher, Mekaoui, Kedir-Talha, Kediha and Mostefaoui (2023), "
    "doi:10.17632/543xpjycj9.1, with the diagnoses given by its clinicians. CC BY 4.0, as a third party reports it."
)
_LIMITS = [
    "Trained on strong contractions from one source. It calls weak contractions from other clinics myopathy.",
    "It reads the whole recording as voluntary contraction, including any rest, spontaneous activity or artefact.",
    "Its probabilities treat the three classes as equally common, and are not calibrated to any clinic.",
]


def main() -> None:
    parser = argparse.ArgumentParser(description="Cross-validate and train the starter model, and overwrite it.")
    parser.add_argument("manifest", type=Path, help="The manifest of the Mendeley set, which the card will credit.")
    try:
        patients = patients_of_manifest(parser.parse_args().manifest)
        evaluation = evaluate(_METHOD, patients)
        model = train(_METHOD, patients)
    except InputError as error:
        parser.error(str(error))
    model.card |= {"data": _DATA, "limits": _LIMITS, "evaluation": evaluation}
    STARTER_PATH.write_bytes(dump_model(model))
    sys.stdout.write(json.dumps(model.card, indent=2) + "\n")


if __name__ == "__main__":
    main()
