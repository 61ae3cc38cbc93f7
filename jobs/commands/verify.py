"""verify: say what was checked, what could not be, and what is wrong."""

from ..api.verify import verify as verify_result
from ..display.log import say
from ..display.reporter import reporting
from ..display.text import counted, printable
from .flags import keywords
from .grammar import Verify
from .status import Status


def verify(command: Verify) -> Status:
    with reporting(command.quiet) as observer:
        report = verify_result(observer=observer, **keywords(command, Verify))
    findings = {"ok": report.checked, "not checked": report.unchecked, "FAULT": report.faults}
    for verdict, sentences in findings.items():
        for sentence in sentences:
            print(f"{verdict}: {printable(sentence)}")
    if report.faults:
        say(f"error: The result failed verification, with {counted(len(report.faults), 'fault')}.")
        return Status.FAILED
    return Status.DONE
