// In a file of its own, so that the text is linked only where it is asked for.

#include "gaugeway/history.h"

const char* gw_history_status_text(gw_history_status status) {
  switch (status) {
    case GW_HISTORY_OK:
      return "the history works";
    case GW_HISTORY_BAD_RAM:
      return "the history's RAM is missing or too small: give it 512 bytes or more";
    case GW_HISTORY_BAD_FLASH:
      return "the history's flash is unusable: give all four callbacks, and a geometry within the "
             "limits in flash.h";
    case GW_HISTORY_FLASH_FAILED:
      return "the history's flash could not be read, written or erased: check its driver and wear";
    case GW_HISTORY_BAD_PACKET:
      return "the sample is not a packet of version 1 to 4: pass what gw_gauge_packet() wrote";
    case GW_HISTORY_NO_NUMBERS:
      return "the history has used all its numbers: erase its flash, or restart if it is in RAM";
    case GW_HISTORY_NOT_OPEN:
      return "the history is not open: open it, and check the result";
  }
  return "the status is unknown";
}
