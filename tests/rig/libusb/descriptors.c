/* What a device says about itself, and where it sits on the bus. */
#include <stdio.h>
#include <string.h>

#include "rig.h"

enum {
  STRING_LANGUAGES,
  STRING_MANUFACTURER,
  STRING_PRODUCT,
  STRING_SERIAL,
};

enum {
  USB_2_0 = 0x0200,
  US_ENGLISH = 0x0409,
  CONTROL_PACKET = 64,
  CONFIGURATION = 1,
  BUS_POWERED = 0x80,
  MAX_POWER = 45, /* in steps of 2 mA */
  ENDPOINTS = 2,
  BUS_NUMBER = 1,
  INERT_ADDRESS = 127, /* the highest there is; the adapter takes the others in turn */
};

static const char *string(const libusb_device *device, int index) {
  switch (index) {
    case STRING_LANGUAGES:
      return "";
    case STRING_MANUFACTURER:
      return "FTDI";
    case STRING_PRODUCT:
      return "Rig adapter";
    case STRING_SERIAL:
      return device->copy ? "RIG00002" : "RIG00001";
    default:
      return NULL;
  }
}

int string_descriptor(const libusb_device *device, int index, unsigned char *data, int length) {
  const char *text = string(device, index);
  if (!text) {
    return LIBUSB_ERROR_PIPE;
  }
  unsigned char descriptor[CONTROL_PACKET] = {0, LIBUSB_DT_STRING};
  int size = 2;
  if (index == STRING_LANGUAGES) {
    descriptor[size++] = US_ENGLISH & 0xff;
    descriptor[size++] = US_ENGLISH >> 8;
  }
  for (; *text; text++) {
    descriptor[size] = *text;
    size += 2; /* UTF-16 */
  }
  descriptor[0] = size;
  length = smaller(length, size);
  memcpy(data, descriptor, length);
  return length;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *handle, uint8_t index,
                                       unsigned char *data, int length) {
  if (!reach(handle->device)) { /* in libusb this is a control transfer */
    return LIBUSB_ERROR_NO_DEVICE;
  }
  const char *text = string(handle->device, index);
  return text ? snprintf((char *)data, length, "%s", text) : LIBUSB_ERROR_PIPE;
}

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *out) {
  *out = (struct libusb_device_descriptor){
      .bLength = LIBUSB_DT_DEVICE_SIZE,
      .bDescriptorType = LIBUSB_DT_DEVICE,
      .bcdUSB = USB_2_0,
      .bMaxPacketSize0 = CONTROL_PACKET,
      .idVendor = FTDI_VENDOR,
      .idProduct = head->product,
      .bcdDevice = head->bcd,
      .iManufacturer = STRING_MANUFACTURER,
      .iProduct = STRING_PRODUCT,
      .iSerialNumber = STRING_SERIAL,
      .bNumConfigurations = 1,
  };
  return LIBUSB_SUCCESS;
}

static struct libusb_endpoint_descriptor describe_endpoint(int address) {
  return (struct libusb_endpoint_descriptor){
      .bLength = LIBUSB_DT_ENDPOINT_SIZE,
      .bDescriptorType = LIBUSB_DT_ENDPOINT,
      .bEndpointAddress = address,
      .bmAttributes = LIBUSB_TRANSFER_TYPE_BULK,
      .wMaxPacketSize = head->packet,
  };
}

static struct libusb_interface describe_interface(int number) {
  static struct libusb_endpoint_descriptor endpoints[MAX_PORTS][ENDPOINTS];
  static struct libusb_interface_descriptor settings[MAX_PORTS];
  endpoints[number][0] = describe_endpoint(endpoint_in(number));
  endpoints[number][1] = describe_endpoint(endpoint_out(number));
  settings[number] = (struct libusb_interface_descriptor){
      .bLength = LIBUSB_DT_INTERFACE_SIZE,
      .bDescriptorType = LIBUSB_DT_INTERFACE,
      .bInterfaceNumber = number,
      .bNumEndpoints = ENDPOINTS,
      .bInterfaceClass = LIBUSB_CLASS_VENDOR_SPEC,
      .bInterfaceSubClass = LIBUSB_CLASS_VENDOR_SPEC,
      .bInterfaceProtocol = LIBUSB_CLASS_VENDOR_SPEC,
      .iInterface = STRING_PRODUCT,
      .endpoint = endpoints[number],
  };
  return (struct libusb_interface){.altsetting = &settings[number], .num_altsetting = 1};
}

int libusb_get_config_descriptor(libusb_device *device, uint8_t index,
                                 struct libusb_config_descriptor **out) {
  static struct libusb_interface interfaces[MAX_PORTS];
  static struct libusb_config_descriptor config;
  if (index) {
    return LIBUSB_ERROR_NOT_FOUND;
  }
  for (int i = 0; i < head->ports; i++) {
    interfaces[i] = describe_interface(i);
  }
  int port_size = LIBUSB_DT_INTERFACE_SIZE + ENDPOINTS * LIBUSB_DT_ENDPOINT_SIZE;
  config = (struct libusb_config_descriptor){
      .bLength = LIBUSB_DT_CONFIG_SIZE,
      .bDescriptorType = LIBUSB_DT_CONFIG,
      .wTotalLength = LIBUSB_DT_CONFIG_SIZE + head->ports * port_size,
      .bNumInterfaces = head->ports,
      .bConfigurationValue = CONFIGURATION,
      .bmAttributes = BUS_POWERED,
      .MaxPower = MAX_POWER,
      .interface = interfaces,
  };
  *out = &config;
  return LIBUSB_SUCCESS;
}

int libusb_get_active_config_descriptor(libusb_device *device,
                                        struct libusb_config_descriptor **out) {
  return libusb_get_config_descriptor(device, 0, out);
}

void libusb_free_config_descriptor(struct libusb_config_descriptor *config) {}

int libusb_get_configuration(libusb_device_handle *handle, int *configuration) {
  *configuration = CONFIGURATION;
  return LIBUSB_SUCCESS;
}

int libusb_get_max_packet_size(libusb_device *device, unsigned char endpoint) {
  return head->packet;
}

int libusb_get_device_speed(libusb_device *device) {
  return head->packet == HIGH_SPEED_PACKET ? LIBUSB_SPEED_HIGH : LIBUSB_SPEED_FULL;
}

libusb_device *libusb_get_parent(libusb_device *device) {
  return NULL;
}

uint8_t libusb_get_bus_number(libusb_device *device) {
  return BUS_NUMBER;
}

uint8_t libusb_get_port_number(libusb_device *device) {
  return 1 + device->copy;
}

int libusb_get_port_numbers(libusb_device *device, uint8_t *numbers, int capacity) {
  numbers[0] = libusb_get_port_number(device);
  return 1;
}

/* A device gets a new address each time it is plugged in. */
uint8_t libusb_get_device_address(libusb_device *device) {
  return device->copy ? INERT_ADDRESS : 1 + device->generation % (INERT_ADDRESS - 1);
}
