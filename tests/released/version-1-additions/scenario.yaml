# A scenario with a workbook's messages, and signals in engineering units.
version: 1
icd: icd.xlsx
icd_sheets: [Signals]
icd_columns: {Ident: signal}
duration: 80ms
signals:
  air:
    altitude: {ramp: {from: 1000, to: 2000, over: 40ms, start: 20ms, repeat: true}}
    targets: {sine: {mean: 10, amplitude: 4, period: 80ms, phase: 90}}
  fuel.mass: {steps: {0s: 900, 30ms: 800}}
  oil.temperature: -5
schedule:
  - {message: air}
  - {message: fuel, at: [10ms, 50ms]}
  - {message: oil, at: 70ms}
