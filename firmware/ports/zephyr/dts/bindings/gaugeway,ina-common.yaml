include: i2c-device.yaml

properties:
  shunt-micro-ohms:
    type: int
    required: true
    description: The shunt's resistance.
  max-current-milliamp:
    type: int
    default: 0
    description: Chooses the narrowest range that holds it; 0 for the widest.
  offset-microamp:
    type: int
    default: 0
    description: What the chip reads when no current flows.
  inverted:
    type: boolean
    description: Discharge flows from IN- to IN+.
