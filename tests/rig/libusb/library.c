/* The calls that concern libusb itself and no device. */
#include <stdlib.h>

#include "rig.h"

int libusb_init(libusb_context **context) {
  lock();
  bool ready = head || (getenv("RIG_DIR") && open_record() && map_state());
  unlock();
  if (!ready) {
    return LIBUSB_ERROR_OTHER;
  }
  if (context) {
    *context = (libusb_context *)head; /* callers only need it not to be null */
  }
  return LIBUSB_SUCCESS;
}

/* libusb 1.0.27 added this call, and bindings that find it prefer it. */
#if LIBUSB_API_VERSION >= 0x0100010A
int libusb_init_context(libusb_context **context, const struct libusb_init_option options[],
                        int count) {
  return libusb_init(context);
}
#endif

void libusb_exit(libusb_context *context) {}

int libusb_has_capability(uint32_t capability) {
  return capability == LIBUSB_CAP_HAS_CAPABILITY;
}

const struct libusb_version *libusb_get_version(void) {
  static const struct libusb_version version = {
      .major = 1,
      .minor = 0,
      .micro = 26,
      .rc = "",
      .describe = "rig",
  };
  return &version;
}

const char *libusb_strerror(int error) {
  switch (error) {
    case LIBUSB_ERROR_ACCESS:
      return "Access denied (insufficient permissions)";
    case LIBUSB_ERROR_NO_DEVICE:
      return "No such device (it may have been disconnected)";
    case LIBUSB_ERROR_BUSY:
      return "Resource busy";
    case LIBUSB_ERROR_TIMEOUT:
      return "Operation timed out";
    default:
      return "Other error";
  }
}

const char *libusb_error_name(int error) {
  return libusb_strerror(error);
}
