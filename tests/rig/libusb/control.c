/* Control transfers. They need no claim, so a second process's requests get through. */
#include <string.h>
#include <unistd.h>

#include "rig.h"

enum {
  STANDARD_IN = LIBUSB_REQUEST_TYPE_STANDARD | LIBUSB_ENDPOINT_IN,
  VENDOR_IN = LIBUSB_REQUEST_TYPE_VENDOR | LIBUSB_ENDPOINT_IN,
  VENDOR_OUT = LIBUSB_REQUEST_TYPE_VENDOR | LIBUSB_ENDPOINT_OUT,
  BLANK = 0xff, /* what an erased EEPROM reads as */
};

static void serve(uint8_t request, uint16_t value, unsigned char *data, uint16_t length) {
  double t = now();
  advance(t);
  switch (request) {
    case REQUEST_RESET:
      if (value != PURGE_REPLIES) {
        purge_commands(t);
      }
      if (value != PURGE_COMMANDS) {
        purge_replies();
      }
      break;
    case REQUEST_MODEM_STATUS:
      if (length >= STATUS_SIZE) {
        data[0] = MODEM_STATUS;
        data[1] = LINE_STATUS;
      }
      break;
    case REQUEST_SET_LATENCY:
      replies->latency_ms = value & 0xff;
      break;
    case REQUEST_GET_LATENCY:
      if (length) {
        data[0] = replies->latency_ms;
      }
      break;
    case REQUEST_SET_MODE:
      set_mode(value >> 8, t);
      break;
    case REQUEST_READ_PINS:
      if (length) {
        data[0] = pin_levels();
      }
      break;
  }
}

/* An index counts ports from 1, and 0 also means the first. */
static int interface_of(uint16_t index) {
  int port = index & 0xff;
  return port ? port - 1 : 0;
}

int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t request,
                            uint16_t value, uint16_t index, unsigned char *data, uint16_t length,
                            unsigned timeout) {
  libusb_device *device = handle->device;
  if (!reach(device)) {
    return LIBUSB_ERROR_NO_DEVICE;
  }
  usleep(2 * BUS_NS / 1e3);
  bool wants_descriptor = type == STANDARD_IN && request == LIBUSB_REQUEST_GET_DESCRIPTOR;
  if (wants_descriptor && value >> 8 == LIBUSB_DT_STRING) {
    return string_descriptor(device, value & 0xff, data, length);
  }
  if (type != VENDOR_OUT && type != VENDOR_IN) {
    return LIBUSB_ERROR_PIPE;
  }
  if (type == VENDOR_IN) {
    memset(data, BLANK, length);
  }
  if (request >= REQUEST_READ_EEPROM && request <= REQUEST_ERASE_EEPROM) {
    return length; /* its index is an address, not a port */
  }
  int interface = interface_of(index);
  if (interface < MAX_PORTS) {
    head->requests[device->copy][interface]++;
  }
  if (modelled(device, interface)) {
    lock();
    serve(request, value, data, length);
    unlock();
  }
  return length;
}
