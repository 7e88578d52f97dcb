"""The udev rules, and the commands that install them where there is no checkout."""

from bridge.ftdi.adapters import FTDI_VENDOR, SUPPORTED

GROUP = "plugdev"
FILE_NAME = "60-ledbench.rules"  # `uaccess` only works in a file that sorts before 73-seat-late

RULES = [
    f'SUBSYSTEM=="usb", ATTR{{idVendor}}=="{FTDI_VENDOR:04x}", '
    f'ATTR{{idProduct}}=="{model.product:04x}", MODE="0660", GROUP="{GROUP}", TAG+="uaccess"'
    for model in SUPPORTED
]

COMMANDS = [
    "printf '%s\\n' \\\n"
    + "".join(f"  '{rule}' \\\n" for rule in RULES)
    + f"  | sudo tee /etc/udev/rules.d/{FILE_NAME}",
    f"sudo groupadd --force {GROUP}",
    f'sudo usermod --append --groups {GROUP} "$USER"',
    "sudo udevadm control --reload-rules",
    "sudo udevadm trigger --subsystem-match=usb",
]
INSTALL_LIBUSB = "sudo apt install libusb-1.0-0"


def denied(adapter_name: str) -> str:
    return (
        f"no permission to open the {adapter_name}. `ledbench doctor` prints the cure.\n"
        + "\n".join(COMMANDS)
        + f"\nOver SSH, log in again afterwards, so that the group {GROUP} applies."
    )
