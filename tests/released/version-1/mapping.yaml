version: 1
columns:
  time: Zeit
  bus: Leitung
  command: Befehl
  status: Antwort
  data: W1 .. W2
  response_time: Dauer
base: {command: hex, status: hex, data: decimal, fields: decimal}
time_unit: us
response_unit: us
date_order: dmy
bus_values: {1: A, 2: B}
