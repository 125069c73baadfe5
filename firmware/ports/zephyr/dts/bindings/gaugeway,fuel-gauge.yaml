description: Serves the gaugeway,battery node through the fuel_gauge API, read-only.

compatible: "gaugeway,fuel-gauge"

include: fuel-gauge.yaml
