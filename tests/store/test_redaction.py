import json

import pytest

from daq_service.rig.loading import build_rig, parse_rig
from daq_service.rig.redaction import redacted_document, redacted_text

HEAD = '[rig]\nname = "bench"  # cell 4\n'
SERVER = '[mqtt]\nurl = "mqtt://127.0.0.1"\nusername = "rig"\n'


@pytest.mark.parametrize(
    "text",
    [
        HEAD + SERVER + 'password = "hunter2"',
        HEAD + SERVER + 'password = """\nhunter2"""',
        HEAD + SERVER + 'password = "${SECRET}"',
        HEAD + SERVER + '# password = "hunter2"',
        HEAD + '[mqtt]\nurl = ["mqtt://rig:hunter2@127.0.0.1", "mqtt://rig:a@hunter2@127.0.0.1"]',
        HEAD + '[mqtt]\nurl = "mqtt://rig:${SECRET}@127.0.0.1"',
        HEAD + "[dashboard]\ntoken = 'hunter2'",
        'mqtt = { url = "mqtt://127.0.0.1", username = "rig", password = "hunter2" }\n' + HEAD,
        'dashboard.token = "hunter2"\n' + HEAD,
    ],
)
def test_no_secret_is_in_what_a_run_keeps(text, monkeypatch):
    monkeypatch.setenv("SECRET", "hunter2")
    rig = parse_rig(text, serving=True)
    kept, document = redacted_text(rig), redacted_document(rig)
    assert "hunter2" not in kept + json.dumps(document)
    assert "# cell 4" in kept
    assert ("${SECRET}" in kept) == ("${SECRET}" in text)
    assert build_rig(document).name == "bench"


def test_a_file_without_secrets_is_kept_to_the_letter():
    text = HEAD + "\n\n[channels]\np   = { unit = 'kPa' } # spacing\n"
    assert redacted_text(parse_rig(text)) == text
