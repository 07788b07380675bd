// The program hears of a call of exit(), and says where the model made it. The linker's --wrap
// sends the other ways of ending the process here.
#include <cstdlib>

// The linker fixes these names.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {

[[noreturn]] void __wrap__exit(int status) { std::exit(status); }
[[noreturn]] void __wrap__Exit(int status) { std::exit(status); }
[[noreturn]] void __wrap_quick_exit(int status) { std::exit(status); }

}  // extern "C"
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
