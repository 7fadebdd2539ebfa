"""Read one subject's smoothed scans, and the atlas that names clusters."""

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.images import brain_mask, load_bold, load_label_names, load_labels
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.units import Unit
from mnemoflow.searchlight.data.design import RunDesign, SubjectDesign
from mnemoflow.searchlight.design import Run, SubjectRuns
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.stats.cluster_tables import Atlas


def open_subject(unit: Unit, design: SubjectDesign, settings: SearchlightSettings) -> SubjectRuns:
    """The runs' kept scans, read one run at a time. An untrainable subject gets only a mask."""
    if not design.trainable:
        mask = brain_mask([read_header(run, settings) for run in runs_of(unit)], settings)
        return SubjectRuns(unit.subject, mask, (), design.labels[:0], (), design.trials)
    mask = brain_mask([run.header for run in design.training + design.test], settings)
    in_voxels = settings.fwhm_voxels * mask.grid.voxel_mm
    fwhm_mm = in_voxels if settings.fwhm_mm is None else settings.fwhm_mm

    def read(run: RunDesign) -> Run:
        bold = load_bold(run.header, mask, fwhm_mm)[run.kept]
        return Run(bold, run.frame_times_s, run.nuisance, run.conditions)

    training, test = map(read, design.training), map(read, design.test)
    return SubjectRuns(unit.subject, mask, training, design.labels, test, design.trials)


def load_atlas(settings: SearchlightSettings, mask: Mask) -> Atlas | None:
    if settings.atlas is None:
        return None
    names = load_label_names(settings.atlas_labels) if settings.atlas_labels else {}
    return Atlas(load_labels(settings.atlas, mask.grid)[mask.inside], names)
