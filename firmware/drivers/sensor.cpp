#include "gaugeway/drivers/sensor.h"

const char* gw_sensor_status_text(gw_sensor_status status) {
  switch (status) {
    case GW_SENSOR_OK:
      return "ok";
    case GW_SENSOR_BAD_CONFIG:
      return "a setting is missing or out of range; the driver's header gives the limits";
    case GW_SENSOR_READ_FAILED:
      return "the read callback failed; check the peripheral's set-up";
    case GW_SENSOR_OUT_OF_RANGE:
      return "the input is beyond the range; check the divider, the shunt and the range setting";
    case GW_SENSOR_OPEN:
      return "the thermistor is open; check its wires";
    case GW_SENSOR_SHORTED:
      return "the thermistor is shorted; check its wires";
    case GW_SENSOR_NO_ANSWER:
      return "nothing answers at the address; check power, the address pins, and SDA against SCL";
    case GW_SENSOR_BUS_ERROR:
      return "the I2C transfer failed; check the pull-ups, the ground and the cable's length";
    case GW_SENSOR_WRONG_CHIP:
      return "another kind of chip answers at the address; check the part and the address";
    case GW_SENSOR_CHIP_FAULT:
      return "the chip keeps no settings or its trim memory is corrupt; replace it";
    case GW_SENSOR_WAS_RESET:
      return "the chip had lost its settings and was set up again; check its supply";
    case GW_SENSOR_NOT_READY:
      return "there is no reading yet; try again";
    case GW_SENSOR_STALE:
      return "no new reading has arrived; check the source";
    default:
      return "unknown status";
  }
}
