# Metric lengths, with the defaults of version 1 for most else.
length: 30.48 m
cable:
  delay: 5 ns/m
  resistance: 200 mohm/m
  loss: 2,5 dB/100 m
terminals:
  - {name: Mission computer, controller: true, rt: 1, at: 0m, stub: 3.048m}
  - {name: BC, controller: false, at: 1524 cm, stub: 304.8mm, coupling: direct}
