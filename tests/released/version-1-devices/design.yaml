# An HDL design's file, with every setting.
version: 1
sources: [sen*.v]
top: sender
simulator: icarus
clock: 2MHz
pins:
  clock: CLK
  reset: ~RESET_N
  rx_a_p: RXA
  rx_a_n: RXA_N
  tx_a_p: TXA
  tx_a_n: TXA_N
  rx_b_p: none
  rx_b_n: none
  tx_b_p: none
  tx_b_n: none
ties: {COUNT: 2}
echo: true
reset_pulse: 2us
power_up_time: 10us
parameters: {RT: 5}
defines: {SA: 3}
includes: [include]
build_arguments: [-DTRANSMIT=1]
run_arguments: [+enable]
waves: run.vcd
