-- Reads ram.hex in the current folder, and prints each row's step:
--
--   ghdl -c --std=08 read_ram_tb.vhd -r read_ram_tb
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use std.textio.all;

entity read_ram_tb is
end entity;

architecture test of read_ram_tb is
begin
    process
        file ram : text open read_mode is "ram.hex";
        variable text_line : line;
        variable word : unsigned(191 downto 0);
    begin
        while not endfile(ram) loop
            readline(ram, text_line);
            hread(text_line, word);
            report "step " & to_string(to_integer(word(191 downto 160))) & " + "
                & to_string(to_integer(word(159 downto 128)));
        end loop;
        wait;
    end process;
end architecture;
