"""Which events time each method's response."""

from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.fmri.events import load_events
from mnemoflow.io.fmri.header import read_header
from mnemoflow.quality.data import cmr, encoding, searchlight
from mnemoflow.searchlight.settings import SearchlightSettings
from tests.fmri.files import make_run, write


def read(folder, method, settings, task, *rows):
    events = write(folder / "events.tsv", "\n".join(row.replace(" ", "\t") for row in rows))
    header = read_header(make_run(folder, events=events), settings)
    return method.events_of(load_events(header), task, settings)


def test_cmr_times_the_words_and_sets_speech_aside(tmp_path):
    rows = "onset duration trial_type", "1 n/a WORD", "5 0 REC_START", "7 1 REC_WORD"
    events = read(tmp_path, cmr, CmrSettings(), "a", *rows, "9 1 REC_WORD_VV")
    assert (events.onsets_s.tolist(), events.durations_s.tolist()) == ([1], [0])
    assert events.set_aside_s.tolist() == [7, 9]


def test_encoding_times_recall_and_the_probe_from_each_cue(tmp_path):
    rows = "onset duration stim_file", "2 1 a.png", "15 1 n/a", "20 1 b.png"
    events = read(tmp_path, encoding, EncodingSettings(), "retrieval", *rows)
    assert sorted(zip(events.onsets_s, events.durations_s, events.kinds, strict=True)) == [
        (3, 6, "recall"),
        (12, 3, "probe"),
        (21, 6, "recall"),
        (30, 3, "probe"),
    ]
    studied = read(tmp_path, encoding, EncodingSettings(), "encoding", *rows)
    assert studied.onsets_s.tolist() == [2, 15, 20]


def test_the_searchlights_states_are_kinds_whatever_their_column(tmp_path):
    train = {"task": "a", "positive": {"state": "on"}, "negative": {"state": "off"}}
    rows = "onset state", "1 on", "5 off", "9 rest", "13 on"
    kinds = read(tmp_path, searchlight, SearchlightSettings(train=train), "a", *rows).kinds
    assert len(set(kinds)) == 3
    assert kinds[0] == kinds[3]
