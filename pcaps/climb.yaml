# A climb, in the engineering units of flight.icd.yaml. docs/reference/scenarios.md describes the format.
icd: flight.icd.yaml
duration: 10s
signals:
  nav:
    altitude: {ramp: {from: 12000, to: 12500, over: 8s, start: 1s}}
    heading: {sine: {mean: 90, amplitude: 5, period: 4s}}
    airspeed: 200
  display.altitude: {steps: {0s: 12000, 5s: 12500}}
terminals:
  - {rt: 5, data: {3: [0, 0, 0, {step: 1}]}}  # the counter in word 4
schedule:
  - {message: nav, rate: 50}
  - {message: display, rate: 25}
