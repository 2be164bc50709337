// A dual-redundant terminal behind its transceivers. The parameters choose how its pins behave.
`timescale 1ns / 1ps

// Answers whatever it hears with the status word of RT 5, on the same bus.
module terminal (
  input clk, rxa_p, rxa_n, rxb_p, rxb_n,
  output txa_p, txa_n, txb_p, txb_n, txa_inh, txb_inh
);
  parameter IDLE_HIGH = 0, INHIBIT = 0, WRONG_BUS = 0;
  localparam [39:0] STATUS = 40'b111000_01011001_10010101_01010101_01010101_10;
  reg [1:0] sync_a = 0, sync_b = 0;
  reg late_p = 0, late_n = 0, on_b = 0, heard = 0;
  reg data_p = IDLE_HIGH, data_n = IDLE_HIGH, sending = 0;
  integer quiet = 0, left = 0, deaf = 0;

  always @(posedge clk) begin
    sync_a <= {rxa_p, rxa_n};
    sync_b <= {rxb_p, rxb_n};
    {late_p, late_n} <= on_b ? sync_b : sync_a;
    quiet <= quiet + 1;
    if (deaf) deaf <= deaf - 1;
    else if (^sync_a || ^sync_b) {heard, on_b, quiet} <= {1'b1, ^sync_b, 32'd0};
    else if (heard && quiet == 30) {heard, left, deaf} <= {1'b0, 32'd160, 32'd180};
    if (left) left <= left - 1;
    sending <= left != 0;
    data_p <= left ? STATUS[(left - 1) / 4] : IDLE_HIGH;
    data_n <= left ? !STATUS[(left - 1) / 4] : IDLE_HIGH;
  end

  wire use_b = on_b ^ (WRONG_BUS != 0);
  assign {txa_p, txa_n} = INHIBIT || !use_b ? {data_p, data_n} : {2{IDLE_HIGH != 0}};
  assign {txb_p, txb_n} = INHIBIT || use_b ? {data_p, data_n} : {2{IDLE_HIGH != 0}};
  assign txa_inh = INHIBIT && !(sending && !use_b);
  assign txb_inh = INHIBIT && !(sending && use_b);
endmodule

module terminal_tb;
  parameter ACTIVE_LOW = 0, IDLE_HIGH = 0, INHIBIT = 0, ECHO = 0, WRONG_BUS = 0;
  reg clk = 0;
  always #62.5 clk = !clk;
  wire rxa_p, rxa_n, rxb_p, rxb_n, txa_p, txa_n, txb_p, txb_n, txa_inh, txb_inh;
  terminal #(IDLE_HIGH, INHIBIT, WRONG_BUS) dut (
    clk, rxa_p, rxa_n, rxb_p, rxb_n, txa_p, txa_n, txb_p, txb_n, txa_inh, txb_inh
  );
  controller bc ();

  wire [1:0] echo_a = ECHO && !txa_inh && txa_p != txa_n ? {txa_p, txa_n} : 0;
  wire [1:0] echo_b = ECHO && !txb_inh && txb_p != txb_n ? {txb_p, txb_n} : 0;
  assign #300 {rxa_p, rxa_n} = (bc.lines[3:2] | echo_a) ^ {2{ACTIVE_LOW != 0}};
  assign #300 {rxb_p, rxb_n} = (bc.lines[1:0] | echo_b) ^ {2{ACTIVE_LOW != 0}};

  initial begin
    $dumpfile("terminal.vcd");
    $dumpvars;
    #10000 bc.send(0, 'h1111);
    #60000 bc.send(1, 'h2222);
    #60000 bc.send(0, 'h3333);
    #60000 $finish;
  end
endmodule

module controller;
  reg [3:0] lines = 0;

  task word(input on_b, input sync, input [15:0] value);
    integer i;
    reg [16:0] bits;
    reg high;
    begin
      bits = {value, ~^value};
      for (i = 0; i < 40; i = i + 1) begin
        high = i < 6 ? sync ^ (i > 2) : bits[19 - i / 2] ^ i[0];
        lines = {high, !high} << (on_b ? 0 : 2);
        #500;
      end
    end
  endtask

  task send(input on_b, input [15:0] data);
    begin
      word(on_b, 1, 'h2861);
      word(on_b, 0, data);
      lines = 0;
    end
  endtask
endmodule
