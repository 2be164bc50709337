version: 1
profile: notice2
terminals:
  5: Inertial unit
  2:12: {name: Radar, edition: 1553B}
absent: [6:8]
accept:
  - service_request
  - {rule: no_response, terminals: [12], reason: waiver 14}
