description: |
  The battery that Gaugeway monitors, and the sensors around it. Only one may be enabled.

compatible: "gaugeway,battery"

include: base.yaml

properties:
  profile:
    type: string
    required: true
    description: |
      Names the C object gw_profile_NAME: cr2032, lipo, lfp, lead-flooded, lead-agm, lead-gel,
      panasonic-18650pf, a123-lfp, or one that the application links.
  capacity-milliamp-hours:
    type: int
    description: The pack's rating. Only a fitted profile or a large bank has a default.
  series-cells:
    type: int
    default: 1
    description: Cells in series, up to 255.

  voltage-source:
    type: string
    required: true
    enum: ["supply", "reference", "divider", "shunt-monitor"]
    description: |
      supply: the channel named "voltage" measures the rail that the cell feeds.
      reference: reference-sensor works the rail out from the internal reference.
      divider: the channel named "voltage" measures across output-ohms.
      shunt-monitor: the bus voltage of the first of current-sensors.
  io-channels:
    description: Each needs a channel node, with a resolution, under its ADC.
  io-channel-names:
    description: Either or both of "voltage" and "ntc".
  adc-samples:
    type: int
    default: 4
    description: Conversions averaged for one reading, up to 255.
  adc-calibrate:
    type: boolean
    description: Ask the ADC to calibrate itself before its first conversion. Some drivers refuse.
  reference-sensor:
    type: phandle
    description: A sensor that gives the rail as SENSOR_CHAN_VOLTAGE, such as st,stm32-vref.
  full-ohms:
    type: int
    description: Both of the divider's resistors.
  output-ohms:
    type: int
    description: The divider's resistor to ground.
  voltage-gain-ppm:
    type: int
    default: 1000000
    description: A million times a meter's reading over the gauge's.
  voltage-offset-millivolt:
    type: int
    default: 0
    description: Added after the gain. Write a negative one in brackets, as <(-20)>.

  die-sensor:
    type: phandle
    description: A sensor with SENSOR_CHAN_DIE_TEMP. It stands in while a thermistor has failed.
  die-offset-centi-celsius:
    type: int
    default: 0
    description: Added to the die's temperature; negative to take out self-heating.
  ntc-nominal-ohms:
    type: int
    default: 10000
    description: The thermistor on the channel named "ntc", at 25 degrees Celsius.
  ntc-series-ohms:
    type: int
    default: 10000
    description: The fixed resistor in series with it.
  ntc-beta:
    type: int
    default: 3950
    description: Its beta, in kelvin.
  ntc-supply-millivolt:
    type: int
    default: 0
    description: Across both; 0 if that is the channel's full scale.
  ntc-high-side:
    type: boolean
    description: The thermistor is on the supply's side, not on ground's.

  current-sensors:
    type: phandles
    description: Up to seven gaugeway,ina219 or gaugeway,ina228 nodes, the preferred one first.

  chrg-gpios:
    type: phandle-array
    description: A TP4056's CHRG pin, as GPIO_ACTIVE_LOW with a pull-up. Needs stdby-gpios.
  stdby-gpios:
    type: phandle-array
    description: Its STDBY pin, likewise.

  record-partition:
    type: phandle
    description: A fixed partition of two or more pages, for the count, health and totals.
  history-partition:
    type: phandle
    description: Another, for CONFIG_GAUGEWAY_HISTORY_FLASH.
  flash-endurance:
    type: int
    default: 10000
    description: The erases that a page is rated for.
