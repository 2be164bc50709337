// The ten formats of figures 6 and 7, on a pair, a vector, a real variable and one wire.
`timescale 1ns / 10ps
module formats_tb;
  reg rx_p = 0, rx_n = 0;
  reg clk = 0;
  wire [1:0] both = {rx_p, rx_n};
  wire single = rx_p ? 1'b1 : rx_n ? 1'b0 : 1'bz;
  wire resting_low = rx_p;
  real volts = 0;
  always @(rx_p, rx_n) volts = rx_p ? 3.2 : rx_n ? -3.2 : 0.0;
  always #125 clk = !clk;

  task drive(input high, input integer ns);
    begin
      rx_p = high;
      rx_n = !high;
      #ns;
    end
  endtask

  task word(input sync, input [15:0] value);
    integer i;
    reg [16:0] bits;
    begin
      bits = {value, ~^value};
      drive(sync, 1500);
      drive(!sync, 1500);
      for (i = 16; i >= 0; i = i - 1) begin
        drive(bits[i], 500);
        drive(!bits[i], 500);
      end
    end
  endtask

  // Figure 8: a gap includes half the parity bit and half the sync.
  task gap(input integer ns);
    begin
      rx_p = 0;
      rx_n = 0;
      #(ns - 2000);
    end
  endtask

  task command(input [4:0] rt, input transmit, input [4:0] subaddress, input [4:0] count);
    word(1, {rt, transmit, subaddress, count});
  endtask

  task status(input [4:0] rt, input integer response_ns);
    begin
      gap(response_ns);
      word(1, {rt, 11'b0});
    end
  endtask

  task data(input [15:0] value);
    word(0, value);
  endtask

  initial begin
    $dumpfile("formats.vcd");
    $dumpvars(1, formats_tb);
    gap(12000);
    command(5, 0, 3, 2); data('h1111); data('hFFFF); status(5, 4000); gap(4000);
    command(5, 1, 3, 2); status(5, 12000); data('h0000); data('h8001); gap(30000);
    command(7, 0, 1, 1); command(5, 1, 3, 1); status(5, 5500); data('hABCD); status(7, 7250); gap(10000);
    command(5, 1, 0, 2); status(5, 6000); gap(10000);
    command(5, 1, 31, 19); status(5, 8000); data('h00FF); gap(10000);
    command(5, 0, 0, 17); data('h0040); status(5, 9000); gap(10000);
    command(31, 0, 1, 1); data('h5555); gap(4000);
    command(31, 0, 1, 1); command(5, 1, 3, 1); status(5, 10000); data('hAAAA); gap(10000);
    command(31, 1, 0, 1); gap(10000);
    command(31, 0, 0, 17); data('h0041); gap(10000);
    $finish;
  end
endmodule
