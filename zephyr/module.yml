name: gaugeway
build:
  cmake: firmware/ports/zephyr
  kconfig: firmware/ports/zephyr/Kconfig
  settings:
    dts_root: firmware/ports/zephyr
samples:
  - firmware/ports/zephyr/sample
