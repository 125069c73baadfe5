description: An INA219 shunt monitor under Gaugeway's own driver, in place of Zephyr's.

compatible: "gaugeway,ina219"

include: gaugeway,ina-common.yaml
