// The integer model in Verilog, checked against the vectors in the current folder:
//
//   iverilog -g2012 -o bank_tb bank_tb.v && vvp bank_tb
//
// Put your own design in the place of the loop over the rows.
module bank_tb;
    reg [31:0] constants[0:6];
    reg [191:0] ram[0:1023];
    reg [23:0] quarter[0:1024];
    reg [31:0] phase[0:1023], counter[0:1023];
    reg signed [95:0] sum[0:64];
    reg signed [95:0] value, sample;
    reg [63:0] wanted;
    reg [31:0] decimal, numerator, offset;
    reg signed [31:0] amp;
    reg [7:0] out;
    reg carry;
    reg signed [27:0] gain0, gain1;
    integer phases, samples, frame, row, c, got, errors = 0;

    function signed [24:0] sine(input [31:0] p);
        reg [30:0] x;
        reg [47:0] rise;
        begin
            x = p[30] ? 31'h40000000 - p[29:0] : p[29:0];
            rise = x[30] ? 0 : quarter[x[30:20] + 1] - quarter[x[30:20]];
            sine = quarter[x[30:20]] + ((rise * x[19:4] + 16'h8000) >> 16);
            if (p[31]) sine = -sine;
        end
    endfunction

    initial begin
        $readmemh("constants.hex", constants);
        $readmemh("ram.hex", ram, 0, constants[3] - 1);
        $readmemh("sine.hex", quarter);
        phases = $fopen("phases.hex", "r");
        samples = $fopen("samples.hex", "r");
        for (row = 0; row < constants[3]; row++) {phase[row], counter[row]} = 0;

        for (frame = 0; frame < constants[5]; frame++) begin
            for (c = 0; c <= constants[4]; c++) sum[c] = 0;
            for (row = 0; row < constants[3]; row++) begin
                got = $fscanf(phases, "%h", wanted);
                errors += got != 1 || wanted !== {phase[row], counter[row]};

                {decimal, numerator, amp, offset, out, gain0, gain1} = ram[row];
                value = (amp * sine((phase[row] << (32 - constants[1])) + offset)) >>> 16;
                sum[out] = sum[out] + ((value * gain0) >>> 24);
                sum[out+1] = sum[out+1] + ((value * gain1) >>> 24);

                carry = counter[row] + numerator >= constants[2];
                counter[row] = counter[row] + numerator - (carry ? constants[2] : 0);
                phase[row] = (phase[row] + decimal + carry) & ~(32'hFFFFFFFF << constants[1]);
            end
            for (c = 0; c < constants[4]; c++) begin
                sample = (sum[c] * $signed(constants[6]) + 96'sh80000000) >>> 32;
                if (sample > 8388607) sample = 8388607;
                if (sample < -8388608) sample = -8388608;
                got = $fscanf(samples, "%h", wanted);
                errors += got != 1 || wanted[23:0] !== sample[23:0];
            end
        end
        $display("%0d frames, %0d errors", frame, errors);
    end
endmodule
