"""A meter's device file: its lock, and what `doctor` says when it may not be opened."""

import errno
import os
from types import SimpleNamespace

import pytest

from bridge.faults import MeterError
from bridge.meter import access
from ledbench.cli.commands.doctor_meters import MeterFindings
from tests.boards import ZLED7012, board

USB = "USB::0x2A8D::0x1301::MY0001::INSTR"


def wired(resource):
    return board(led=ZLED7012 | {"meter": {"resource": resource}})


@pytest.fixture
def node(tmp_path, monkeypatch):
    """A USB meter, as /sys and /dev show it."""
    monkeypatch.setattr(access, "ROOT", tmp_path)
    folder, node = tmp_path / "sys/bus/usb/devices/1-2", tmp_path / "dev/bus/usb/001/007"
    facts = {"idVendor": "2a8d", "idProduct": "1301", "serial": "MY0001", "busnum": 1, "devnum": 7}
    folder.mkdir(parents=True)
    for name, value in facts.items():
        (folder / name).write_text(f"{value}\n")
    node.parent.mkdir(parents=True)
    node.touch(0o600)
    return node


@pytest.fixture
def denied(node, monkeypatch):
    """File modes would not do, because the tests may run as root."""
    plain_open = os.open

    def refusing(path, *args, **options):
        if path == node:
            raise PermissionError(errno.EACCES, "Permission denied")
        return plain_open(path, *args, **options)

    monkeypatch.setattr(os, "open", refusing)
    return node


def test_a_usb_meter_is_in_use_under_another_name_too(node):
    first, second = (wired(each).channels["led"].meter for each in (USB, "USB0::10893::4865::my*"))
    with (
        access.exclusive(first),
        pytest.raises(MeterError, match="in use"),
        access.exclusive(second),
    ):
        pass


def test_doctor_prints_the_rule_for_a_usb_meter(denied):
    findings = MeterFindings(wired(USB))
    assert f"no permission for {denied}" in findings.as_lines()[0]
    assert 'ATTR{idVendor}=="2a8d", ATTR{idProduct}=="1301"' in "\n".join(findings.commands)


def test_doctor_prints_the_group_of_a_serial_port(denied, monkeypatch):
    findings = MeterFindings(wired(f"ASRL{denied}::INSTR"))
    assert findings.commands[0].startswith(f'sudo chown "$USER" {denied}')
    monkeypatch.setattr(type(denied), "stat", lambda _: SimpleNamespace(st_gid=20, st_mode=0o660))
    monkeypatch.setattr("grp.getgrgid", lambda gid: SimpleNamespace(gr_name={20: "dialout"}[gid]))
    commands = findings.commands
    monkeypatch.undo()
    assert commands == ['sudo usermod --append --groups dialout "$USER"']


@pytest.mark.parametrize("resource", ["ASRL{}/absent::INSTR", "ASRL{}::INSTR", "USB::x::y::z"])
def test_a_resource_that_leads_nowhere_names_its_key(resource, tmp_path):
    assert "check `resource`" in MeterFindings(wired(resource.format(tmp_path))).problem
