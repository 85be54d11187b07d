"""The page Detect is the command: the same options, the same account and the same events."""

import json
from datetime import timedelta
from types import SimpleNamespace

import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.cli import main, options
from mne_hfo_plugin.cli.parser import build_parser, parse_detect
from mne_hfo_plugin.cli.saved_options import saved_options
from mne_hfo_plugin.cli.settings import account_from
from mne_hfo_plugin.core.choices import DETECTORS
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.workflows.account import SavedAccount, describe_analysis
from mne_hfo_plugin.workflows.analysis import Analysis
from tests.cli.test_tags import EVENING, analysed, record
from tests.display import require_display
from tests.viewer.conftest import settle

pytestmark = [
    pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning"),
    pytest.mark.usefixtures("no_figures"),
]


@pytest.fixture
def new_panel(request, monkeypatch, tmp_path):
    """Make the page and the browser's button on a panel without napari."""
    require_display()
    request.getfixturevalue("qapp")
    from napari_hfo.bars import signal_button
    from napari_hfo.forms import DetectForm
    from napari_hfo.jobs import JobBar
    from tests.browser.stand_in import StandInPanel

    monkeypatch.setattr("napari_hfo.forms.detect.tag_pointers", lambda: tmp_path / "notes")
    panels = []

    def make():
        panel = StandInPanel()
        panel.said = []
        panel.say = panel.said.extend
        panel.jobs = JobBar(panel.say)
        panel.load = lambda work, case: panel.show(Case(**work()).findings)
        panel.detect = DetectForm(panel)
        panel.button = signal_button(panel)
        panels.append(panel)
        return panel

    yield make
    for panel in panels:
        if panel.button.opened is not None:
            panel.button.opened.close()


@pytest.fixture
def night(tmp_path):
    return record(tmp_path / "a night_ieeg.fif")


def saved(folder):
    account = json.loads((folder / "events.json").read_text("utf-8"))["Account"]
    return account, (folder / "events.tsv").read_bytes(), (folder / "channels.tsv").read_bytes()


def test_the_form_saves_what_the_command_saves_and_reopens_with_it(new_panel, night, tmp_path):
    typed = {"include": "0-10 14.5-28", "exclude": "2-4", "margin": "0.5", "patient": "P 7"}
    typed |= {"percentile": "80", "query": "duration > 0.01", "reference": "B1 B2"}
    form = new_panel().detect
    form.propose(night)
    form.out.setText(str(tmp_path / "form"))
    form.detector.setCurrentText("ste")
    form.parameters.lines["threshold"].setText("4")
    form.fields["kind"].widget.setCurrentText("ripple")
    form.fields["line_noise"].widget.click()
    for name, text in typed.items():
        form.fields[name].widget.setText(text)
    form.run.click()
    words = "--include 0-10 14.5-28 --exclude 2-4 --margin 0.5 --percentile 80 --reference B1 B2"
    words += " --detector ste --set threshold=4 --kind ripple --line-noise"
    more = ["--patient", "P 7", "--query", "duration > 0.01", "--out", str(tmp_path / "command")]
    assert main(["detect", str(night), *words.split(), *more]) == 0
    assert saved(tmp_path / "form") == saved(tmp_path / "command")
    assert len(hfo.read_events(tmp_path / "form")) == 4

    panel = new_panel()
    panel.show(Case(tmp_path / "command").findings)
    panel.detect.out.setText(str(tmp_path / "again"))
    panel.detect.run.click()
    assert saved(tmp_path / "again") == saved(tmp_path / "command")


def test_the_images_stay_with_their_patient_and_the_settings_go_on(new_panel, night, tmp_path):
    union = hfo.UnionDetector([hfo.STEDetector(threshold=4), "sll"], picks=["A1-A2"])
    analysis = Analysis(union, grids={"A": 2}, periods=hfo.PeriodSelector([(0, 9), (12, 20)]))
    sources = {"mri": "t1.nii", "frame": "surface", "recordings": [night]}
    events = Analysis(hfo.STEDetector()).run(hfo.Patient([night]))
    hfo.workflows.write_results(events, tmp_path / "out", analysis=analysis, sources=sources)
    panel = new_panel()
    panel.show(Case(tmp_path / "out").findings)
    account = account_from(parse_detect(panel.detect.words()))
    assert describe_analysis(account.analysis) == describe_analysis(analysis)
    assert (account.sources["mri"].name, account.sources["frame"]) == ("t1.nii", "surface")
    panel.detect.recording.setText(str(tmp_path / "another.fif"))
    args = parse_detect(panel.detect.words())
    assert (args.mri, args.frame, args.out.name) == (None, None, "another-hfo-union")

    other = new_panel().detect
    other.propose(tmp_path / "another.fif")
    other.take_settings(tmp_path / "out")
    assert other.words() == panel.detect.words()


def test_a_setting_that_no_option_repeats_is_named(night, tmp_path):
    events = Analysis(hfo.STEDetector()).run(hfo.Patient([night]))
    area = hfo.HFOArea("ripple", n_bootstrap=7)
    hfo.workflows.write_results(events, tmp_path / "out", area=area, analysis=Analysis())
    with pytest.warns(hfo.HFOWarning, match="no option repeats them: n_bootstrap"):
        assert saved_options(SavedAccount(tmp_path / "out"), []) == {"kind": "ripple"}


def test_a_new_option_reaches_the_form_and_the_command(new_panel, night, monkeypatch):
    new = options.Group("new", None, (options.Option("phase_of_moon", "in days", type=float),))
    monkeypatch.setattr(options, "DETECT", [*options.DETECT, new])
    panel = new_panel()
    form = panel.detect
    form.propose(night)
    line = form.fields["phase_of_moon"].widget
    assert form.isAncestorOf(line)
    line.setText("3")
    assert build_parser().parse_args(["detect", *form.words()]).phase_of_moon == 3
    line.setText("full")
    form.run.click()
    assert "--phase-of-moon: invalid float value: 'full'" in panel.said[-1]


def test_the_defaults_shown_are_the_commands_and_every_parameter_is_explained(new_panel):
    form = new_panel().detect
    assert form.minimumSizeHint().width() < 400
    defaults = vars(Analysis()) | hfo.HFOArea("auto").get_params()
    for name in ("montage", "bad_channels", "bad_periods", "kind", "rule"):
        assert form.fields[name].widget.currentText() == defaults[name]
    for name in DETECTORS:
        form.detector.setCurrentText(name)
        assert {*form.parameters.lines, "n_jobs"} == set(
            hfo.detectors.make_detector(name).get_params(deep=False)
        )
        assert not [
            key for key, line in form.parameters.lines.items() if ": </p>" in line.toolTip()
        ]


def test_tags_in_a_chosen_folder_are_obeyed_after_closing(new_panel, night, tmp_path):
    def look():
        panel = new_panel()
        panel.detect.propose(night)
        panel.detect.look.click()
        settle(lambda: panel.button.opened and panel.button.opened.view.is_current)
        return SimpleNamespace(panel=panel, browser=panel.button.opened)

    first = look().browser
    first.tags.use_folder(tmp_path / "chosen")
    first.tags.add_span(8, 10)
    first.close()
    second = look()
    assert [str(tag) for tag in second.browser.view.session.tags()] == ["seizure, 8.0–10.0 s"]
    second.panel.detect.detector.setCurrentText("ste")
    second.panel.detect.run.click()
    onsets = hfo.read_events(tmp_path / "chosen").to_data_frame()["onset"]
    assert onsets.round().tolist() == [3, 15, 21, 27]
    assert second.browser.view.result is second.panel.case.result


def test_a_folder_is_shown_in_time_and_each_file_keeps_its_own_tags(new_panel, tmp_path):
    record(tmp_path / "stay" / "a_ieeg.fif", 1, EVENING + timedelta(hours=1))
    record(tmp_path / "stay" / "b_ieeg.fif", 2)
    panel = new_panel()
    panel.detect.propose(tmp_path / "stay")
    panel.detect.detector.setCurrentText("ste")
    panel.detect.look.click()
    settle(lambda: panel.button.opened and panel.button.opened.view.is_current)
    browser = panel.button.opened
    browser.view.controls.recording.setCurrentIndex(1)
    assert browser.view.controls.clock_time.text() == "00:59:47"
    browser.tags.add_span(8, 10)
    for _ in range(2):  # the second run is from the form that the first one's result filled
        panel.detect.run.click()
        events = hfo.read_events(tmp_path / "stay-hfo-ste")
        assert events.recordings == ["b_ieeg", "a_ieeg"]
        assert analysed(events) == [[[0, 30]], [[0, 8], [10, 30]]]
        panel.detect.overwrite.setChecked(True)


def test_the_viewer_takes_no_path_and_is_radiological_only_if_asked():
    parse = build_parser().parse_args
    assert parse(["view"]).results is None and not parse(["view"]).radiological
    assert parse(["view", "a.edf", "--radiological", "--frame", "mni152"]).radiological is True


def test_the_prime_of_a_left_shaft_is_no_quotation_mark(qtbot):
    from napari_hfo.forms.option_fields import OptionField

    (option,) = [option for option in options.READING.options if option.name == "reference"]
    field = OptionField(option)
    contacts = ["A'7", "B'8", "EEG C 1"]
    field.set_value(contacts)
    assert field.words() == [f"--reference={contact}" for contact in contacts]
