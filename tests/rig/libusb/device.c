/* Listing, opening, unplugging, and who owns the interface. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "rig.h"

enum { GENERATIONS_KEPT = 256 };

bool gone(const libusb_device *device) {
  return !device->copy && (!head->plugged || device->generation != head->generation);
}

bool modelled(const libusb_device *device, int interface) {
  return !device->copy && interface == head->port - 1;
}

static void unplug(void) {
  lock();
  double t = now();
  advance(t); /* queued transfers ran until this moment */
  flush_record();
  head->plugged = false;
  record_unplug(t);
  wake_waiters();
  unlock();
}

/* Counts a call that touches the device, and tells whether the device is there to answer it.
 * Each such call comes here exactly once. */
bool reach(const libusb_device *device) {
  if (!device->copy && ++head->calls == head->unplug_at) {
    unplug();
  }
  return !gone(device);
}

/* Devices are static, so that they need no reference counts. */
ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list) {
  static libusb_device generations[GENERATIONS_KEPT];
  static libusb_device inert = {.copy = 1};
  ssize_t count = 0;
  *list = calloc(MAX_COPIES + 1, sizeof **list);
  if (head->plugged) {
    libusb_device *adapter = &generations[head->generation % GENERATIONS_KEPT];
    adapter->generation = head->generation;
    (*list)[count++] = adapter;
  }
  if (head->copies > 1) {
    (*list)[count++] = &inert;
  }
  return count;
}

void libusb_free_device_list(libusb_device **list, int unref) {
  free(list);
}

libusb_device *libusb_ref_device(libusb_device *device) {
  return device;
}

void libusb_unref_device(libusb_device *device) {}

libusb_device *libusb_get_device(libusb_device_handle *handle) {
  return handle->device;
}

static void power_up(void) {
  lock();
  host->kernel_driver = true;
  replies->latency_ms = DEFAULT_LATENCY_MS;
  purge_replies();
  set_mode(MODE_UART, now());
  unlock();
}

int libusb_open(libusb_device *device, libusb_device_handle **handle) {
  if (!reach(device)) {
    return LIBUSB_ERROR_NO_DEVICE;
  }
  if (head->denied) {
    return LIBUSB_ERROR_ACCESS;
  }
  /* No C runs when Python plugs the adapter in, so the first open stands for that moment. */
  int generation = device->generation;
  if (!device->copy && atomic_exchange(&host->powered_generation, generation) != generation) {
    power_up();
  }
  *handle = malloc(sizeof **handle);
  **handle = (libusb_device_handle){.device = device, .claim = -1};
  return LIBUSB_SUCCESS;
}

/* A file lock ends with its process, however that dies, as a claim does. */
int claim(libusb_device_handle *handle, int interface) {
  if (!modelled(handle->device, interface) || handle->claim >= 0) {
    return interface < head->ports ? LIBUSB_SUCCESS : LIBUSB_ERROR_NOT_FOUND;
  }
  if (host->kernel_driver && !handle->auto_detach) {
    return LIBUSB_ERROR_BUSY;
  }
  char name[32];
  snprintf(name, sizeof name, "claim%d", handle->device->generation);
  int file = open_in_rig(name, O_RDWR | O_CREAT);
  if (flock(file, LOCK_EX | LOCK_NB)) {
    close(file);
    return LIBUSB_ERROR_BUSY;
  }
  handle->claim = file;
  host->kernel_driver = false;
  return LIBUSB_SUCCESS;
}

static void release(libusb_device_handle *handle) {
  if (handle->claim >= 0) {
    close(handle->claim);
    handle->claim = -1;
  }
}

void libusb_close(libusb_device_handle *handle) {
  release(handle);
  free(handle);
}

int libusb_claim_interface(libusb_device_handle *handle, int interface) {
  return reach(handle->device) ? claim(handle, interface) : LIBUSB_ERROR_NO_DEVICE;
}

int libusb_release_interface(libusb_device_handle *handle, int interface) {
  if (modelled(handle->device, interface)) {
    release(handle);
  }
  return gone(handle->device) ? LIBUSB_ERROR_NO_DEVICE : LIBUSB_SUCCESS;
}

static bool has_kernel_driver(const libusb_device *device, int interface) {
  return modelled(device, interface) && host->kernel_driver;
}

int libusb_kernel_driver_active(libusb_device_handle *handle, int interface) {
  if (!reach(handle->device)) {
    return LIBUSB_ERROR_NO_DEVICE;
  }
  return has_kernel_driver(handle->device, interface);
}

int libusb_detach_kernel_driver(libusb_device_handle *handle, int interface) {
  if (!reach(handle->device)) {
    return LIBUSB_ERROR_NO_DEVICE;
  }
  if (!has_kernel_driver(handle->device, interface)) {
    return LIBUSB_ERROR_NOT_FOUND;
  }
  host->kernel_driver = false;
  return LIBUSB_SUCCESS;
}

int libusb_attach_kernel_driver(libusb_device_handle *handle, int interface) {
  if (!reach(handle->device)) {
    return LIBUSB_ERROR_NO_DEVICE;
  }
  if (!modelled(handle->device, interface)) {
    return LIBUSB_SUCCESS;
  }
  int error = claim(handle, interface); /* nobody else may hold the interface */
  if (!error) {
    release(handle);
    host->kernel_driver = true;
  }
  return error;
}

int libusb_set_auto_detach_kernel_driver(libusb_device_handle *handle, int enable) {
  handle->auto_detach = enable;
  return LIBUSB_SUCCESS;
}

int libusb_set_configuration(libusb_device_handle *handle, int configuration) {
  return has_kernel_driver(handle->device, head->port - 1) ? LIBUSB_ERROR_BUSY : LIBUSB_SUCCESS;
}

int libusb_set_interface_alt_setting(libusb_device_handle *handle, int interface, int setting) {
  return LIBUSB_SUCCESS;
}

int libusb_clear_halt(libusb_device_handle *handle, unsigned char endpoint) {
  return LIBUSB_SUCCESS;
}

int libusb_reset_device(libusb_device_handle *handle) {
  if (!handle->device->copy) {
    lock();
    set_mode(MODE_UART, now());
    unlock();
  }
  return LIBUSB_SUCCESS;
}
