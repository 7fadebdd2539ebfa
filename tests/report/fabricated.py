"""A results folder made from records alone, for pages that no short run would give."""

import nibabel as nib
import numpy as np
import pandas as pd
from PIL import Image

from mnemoflow import notes
from mnemoflow.io.files import save_json
from mnemoflow.io.fmri.grid import Grid
from mnemoflow.io.fmri.maps import save_volume
from mnemoflow.io.tables import save_table
from mnemoflow.provenance.records import Graph, file_entry
from mnemoflow.report.contents import gather_section
from mnemoflow.report.exclusions import save_exclusions
from mnemoflow.report.page import save_page
from mnemoflow.report.viewer import save_viewer_files

NAME = "study"
SMALL = np.ones((4, 5, 6)), Grid((4, 5, 6), nib.affines.from_matvec(3 * np.eye(3)))


def fabricate(results, maps, subjects=(), flags=None, warnings=(), exclusions=(), **summary):
    """Write one analysis. `maps` holds (volume, grid) by name, and `subjects` get quality files."""
    folder = results / NAME
    with notes.recording() as noted:
        for name, (volume, grid) in maps.items():
            save_volume(volume, grid, folder / f"maps/{name}.nii.gz", description=f"About {name}")
        if subjects:
            save_quality(folder, subjects, flags or {})
        stored = {"simulated": False, "claims": [], "methods": "", "citations": []} | summary
        stored["settings"] = {"method": "searchlight", "variant": "strict"}
        save_json(stored, folder / "summary.json")
        save_json({"description": []}, folder / "work/checked.json")
        left_out = [dict(zip(("level", "item", "reason"), row, strict=True)) for row in exclusions]
        save_exclusions([{"exclusions": left_out}], folder / "tables/exclusions.tsv")
    outputs = [file_entry(results, path) for path in sorted(noted.written)]
    record = {"step": f"{NAME}/all", "ended": "2026", "seconds": 1.0, "peak_memory_mb": 1}
    return record | {"inputs": [], "outputs": outputs, "warnings": list(warnings)}


def save_quality(folder, subjects, flags):
    frame = pd.DataFrame({"subject": subjects, "tsnr": np.arange(len(subjects)) + 50.5})
    frame["flags"] = frame["subject"].map(flags)
    columns = dict.fromkeys(frame, "")
    save_table(frame, folder / "tables/quality.tsv", columns=columns, description="Quality.")
    for number, subject in enumerate(subjects):
        path = folder / f"quality/{number}.png"
        save_json({"subject": subject, "caption": f"Of {subject}"}, path.with_suffix(".json"))
        Image.new("L", (10 + number, 10)).save(path)
        notes.current().written.add(path)


def render(results, *records):
    targets = [entry["path"] for record in records for entry in record["outputs"]]
    section = gather_section(results, Graph(records), NAME, targets)
    save_page(
        [section], [], results / "index.html", save_viewer_files(results, {NAME: section.maps})
    )
    return results
