// The runtime that is linked into each program, but for the parts that differ between its builds.
#include "ross/runtime/events.cpp"
#include "ross/runtime/memory.cpp"
#include "ross/runtime/mpi.cpp"
#include "ross/runtime/mpi_collectives.cpp"
#include "ross/runtime/mpi_files.cpp"
#include "ross/runtime/options.cpp"
#include "ross/runtime/printing.cpp"
#include "ross/runtime/process.cpp"
#include "ross/runtime/setup.cpp"
#include "ross/runtime/statistics.cpp"
#include "sim/module/marks.hpp"

extern "C" int program_main(int argc, char** argv, char** environment) asm("main");

namespace tw::ross {

Rank* rank = nullptr;

namespace {

void attach(Rank& host) {
  keep_marks();
  g_tw_pe = rank = &host;
  open_streams();
}

}  // namespace
}  // namespace tw::ross

extern "C" [[gnu::visibility("default"),
             gnu::section(TWSTUDY_PROGRAM_SECTION)]] const tw::ross::Entry twstudy_program{
    tw::ross::attach, program_main, tw::ross::run_exit_handlers};
