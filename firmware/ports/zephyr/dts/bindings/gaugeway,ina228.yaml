description: An INA228 shunt monitor under Gaugeway's own driver, in place of Zephyr's.

compatible: "gaugeway,ina228"

include: gaugeway,ina-common.yaml
